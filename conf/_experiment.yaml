defaults:
  - _hydra
  - _self_
data:
  path: null  # a dataset folder; null is the built-in simulated market
  zones: null  # use only these zones of it, also as inputs
  without: null  # series that are no inputs, such as [price/FR, load_forecast/BE, gas_price]
information: standard  # or strict, early
known_zones: null  # whose price of the delivery day is an input; null is CH and GB
zones: null  # to forecast; null is all but the known ones
resolution: null  # 1h or 15min; null is that of the latest prices
test:  # delivery days, both included; by default the last fifth of the data, a year at most
  start: null
  end: null
output_dir: null  # null is a folder under outputs/ that is named after the settings
overwrite: false  # true replaces what output_dir holds
