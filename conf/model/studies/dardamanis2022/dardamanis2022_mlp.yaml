# Dardamanis (2022): the dense network on single hours.
defaults:
  - table_dnn
  - _dardamanis2022
  - _self_
name: dardamanis2022_mlp
hidden: [20, 100, 20, 100]
hourly: true
epochs: 100
learning_rate: 0.0008
weight_decay: 0.002
