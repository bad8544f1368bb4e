defaults:
  - _table_network
  - _self_
model.filters: {choices: [[32], [32, 32], [64, 64], [24, 12, 6], [48, 48, 48]]}
model.hidden: {choices: [[], [64], [256]]}
