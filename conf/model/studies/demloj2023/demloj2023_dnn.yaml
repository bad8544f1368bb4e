# Demloj (2023): the benchmark network, which acts on each hour by itself.
defaults:
  - table_dnn
  - _demloj2023
  - _self_
name: demloj2023_dnn
hourly: true
