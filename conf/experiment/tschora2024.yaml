# @package _global_
# Tschora (2024): three networks on all zones, each with five estimates of the flows.
# The thesis tests on 2020 and 2021.
defaults:
  - override /features: basic
  - _self_
recalibration:
  window_days: 1440
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      model: tschora2024_dnn,tschora2024_cnn,tschora2024_gat
      flows: atc,flin,flsq,fcmb,fos
