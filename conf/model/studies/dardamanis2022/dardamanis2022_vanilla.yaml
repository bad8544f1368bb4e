# Dardamanis (2022): one layer of ReLU cells on single hours.
defaults:
  - table_lstm
  - _dardamanis2022
  - _self_
name: dardamanis2022_vanilla
units: [100]
bidirectional: false
cell: relu
hidden: []
sequence_hours: 1
epochs: 50
