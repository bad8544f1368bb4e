# Van der Heijden, Lago, Palensky and Abraham (2021): farx with a penalty chosen on held-out days.
defaults:
  - farx
  - _self_
name: lear_heijden
kind: lear
penalty: holdout
short_window_factor: 1.0  # for penalty=aic
l1_ratio: [1.0, 0.5]
