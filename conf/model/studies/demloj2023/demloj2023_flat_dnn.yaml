# On the whole day as one vector.
defaults:
  - demloj2023_dnn
  - _self_
name: demloj2023_flat_dnn
hourly: false
