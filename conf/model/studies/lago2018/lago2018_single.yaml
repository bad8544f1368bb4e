# With French prices, load and generation.
defaults:
  - lago2018_nofr
  - _self_
name: lago2018_single
by_zone:
  FR: [price, load_forecast, generation_forecast]
