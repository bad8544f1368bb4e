# @package _global_
# Lago, De Ridder, Vrancx and De Schutter (2018): Belgium alone, with French inputs, and with
# French prices as further outputs. The paper tests on November 2015 to November 2016.
defaults:
  - override /recalibration: daily
  - _self_
data:
  zones: [BE, FR]
zones: [BE]
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      model: lago2018_nofr,lago2018_single,lago2018_dual
