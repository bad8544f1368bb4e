# Van der Heijden, Lago, Palensky and Abraham (2021). Past load is the forecast of that day,
# since the measured load of the day before is not known in time.
defaults:
  - _table
  - _self_
name: farx
kind: farx
windows: [null]  # days; their forecasts are averaged, and null is all history
design: arx  # or full: every column for every period
day_graphs: false  # true reads the inputs of gbm and the networks, in place of the table
scaler: standard  # or median, median_asinh, standard_asinh; for inputs and prices alike
variables: [load_forecast]
holidays: true  # on a holiday all weekday flags are zero
