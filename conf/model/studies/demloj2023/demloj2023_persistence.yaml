# Demloj (2023): yesterday's mean price, plus or minus its standard deviation.
defaults:
  - naive
  - _self_
name: demloj2023_persistence
flat: true
random_sign: true
