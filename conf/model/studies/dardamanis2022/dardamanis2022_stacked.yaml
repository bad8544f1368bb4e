defaults:
  - dardamanis2022_vanilla
  - _self_
name: dardamanis2022_stacked
units: [50, 30, 20]
epochs: 35
