# Lago, Marcjasz, De Schutter and Weron (2021), who recalibrate daily.
defaults:
  - _table
  - _self_
name: lear
kind: lear
windows: [56, 84, 1092, 1456]  # days; their forecasts are averaged, and null is all history
design: full  # every column for every period; arx has the terms of farx
day_graphs: false  # true reads the inputs of gbm and the networks, in place of the table
scaler: median_asinh  # or median, standard, standard_asinh; for inputs and prices alike
penalty: aic  # holdout chooses it on the window's last fifth; a number is scikit-learn's alpha
short_window_factor: 3.0  # times the alpha of aic, in a window with fewer days than terms
l1_ratio: 1.0  # below 1 an elastic net; holdout chooses from a list
