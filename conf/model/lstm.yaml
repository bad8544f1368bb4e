defaults:
  - _baseline
  - _self_
name: lstm
kind: lstm
units: [32]  # several numbers stack layers
bidirectional: true
cell: tanh  # or relu
hidden: [32]  # dense layers after the LSTM
read_out: each_hour  # or last_state: the whole day from the end of the sequence
l1: 0  # penalty on the input weights
epochs: 12
