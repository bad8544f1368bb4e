defaults:
  - _table
  - _self_
model.trees: {low: 90, high: 1200, log: true}
model.column_share: {low: 0.05, high: 0.6, log: true}
model.min_leaf_days: {low: 1, high: 20, log: true}
model.max_depth: {choices: [8, 16, null]}
