defaults:
  - _scaled_table
  - _self_
name: forest
kind: forest
trees: 100
column_share: 0.2  # tried at each split
min_leaf_days: 5
max_depth: null
input_scaler: none  # a tree splits the same under any
