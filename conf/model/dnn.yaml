defaults:
  - _baseline
  - _self_
name: dnn
kind: dnn
hidden: [256, 256]
batch_norm: false
hourly: false  # true applies the layers to each hour by itself, and not to the whole day
projection: 8
batch_days: 16
learning_rate: 0.002
