defaults:
  - _table_network
  - _self_
name: table_dnn
kind: table_dnn
hidden: [256, 128]
batch_norm: false
hourly: false  # true applies the layers to each hour by itself, and not to the whole day
