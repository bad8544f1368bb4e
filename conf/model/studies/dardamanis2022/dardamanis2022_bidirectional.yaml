defaults:
  - dardamanis2022_vanilla
  - _self_
name: dardamanis2022_bidirectional
units: [150]
bidirectional: true
epochs: 55
