# @package _global_
# Demloj (2023): Oslo's price from the other zones' prices of the day before.
# The thesis tests on 2022.
defaults:
  - override /recalibration: none
  - _self_
zones: [NO_1]
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      model: demloj2023_persistence,demloj2023_dnn_ensemble,demloj2023_lstm_ensemble,demloj2023_pca_lstm
