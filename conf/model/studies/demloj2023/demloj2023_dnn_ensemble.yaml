# Demloj (2023): the mean of five runs.
defaults:
  - ensemble
  - _self_
name: demloj2023_dnn_ensemble
members:
  - {model: demloj2023_dnn, seeds: 5}
