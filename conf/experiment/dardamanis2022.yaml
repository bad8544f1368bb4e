# @package _global_
# Dardamanis (2022): SARIMAX, a dense network and three LSTMs on Italy, each fitted on 130 days.
# The thesis tests on 9 to 22 October 2021.
zones: [IT_NORD]
recalibration:
  window_days: 130
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      model: sarimax_dardamanis,dardamanis2022_mlp,dardamanis2022_vanilla,dardamanis2022_stacked,dardamanis2022_bidirectional
