defaults:
  - _table
  - _self_
model.windows: {choices: [[364], [728], [1092], [84, 364, 1092], [56, 84, 1092, 1456]]}
model.scaler: {choices: [standard, median, standard_asinh, median_asinh]}
model.design: {choices: [full, arx]}
