defaults:
  - _network
  - _scaled_table
  - _self_
markets: single  # a network for each zone; multi: one for them and all zones whose prices it reads
own_prices: true  # false leaves out the past prices of the zones to forecast
hour_harmonics: 0  # pairs of sine and cosine of the time of day
weekday_harmonics: 0  # likewise, 3 at most
pca: null  # a share of the variance, such as 0.95: principal components replace the series
epochs: 40
batch_days: 32
learning_rate: 0.002
quantile_weight: 0
missing_share: 0
