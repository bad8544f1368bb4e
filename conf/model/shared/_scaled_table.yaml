defaults:
  - _table
  - _self_
# standard, median, standard_asinh, median_asinh, min_max, symmetric or none
input_scaler: median_asinh
target_scaler: median_asinh
