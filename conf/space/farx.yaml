defaults:
  - _table
  - _self_
model.windows: {choices: [[null], [364], [728], [364, 728, null]]}
model.scaler: {choices: [standard, median, standard_asinh, median_asinh]}
