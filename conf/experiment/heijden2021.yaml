# @package _global_
# Van der Heijden, Lago, Palensky and Abraham (2021): the Netherlands alone, with the zones that
# they chose for the SM-DNN (less GB), and with all zones. The paper tests on 2019.
defaults:
  - override /recalibration: none
  - _self_
zones: [NL]
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      model: lear_heijden,heijden2021_single,heijden2021_multi
      model.inputs: own,[DK_1,FR,NO_2],all
