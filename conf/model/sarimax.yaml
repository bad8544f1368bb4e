name: sarimax
kind: sarimax
order: [3, 1, 3]  # p, d and q of the errors
search_order: true  # try every order up to that one; a warm recalibration keeps the choice
harmonics: {day: 6, week: 3, year: 0}  # sine and cosine pairs
search_harmonics: false  # try every smaller number too
criterion: aic  # or bic, on the training days
inputs: own  # neighbours, all or [zones] add those zones' prices of the day before
variables: [load_forecast, renewables]  # of the zone itself; those that the dataset holds
own_tables: true  # the user's own tables with a column for each zone
own_price_lag: false  # the zone's price of the day before as a regressor
window_days: 130  # the latest training days; null takes all
state_days: 14  # the filter runs over these before each forecast
