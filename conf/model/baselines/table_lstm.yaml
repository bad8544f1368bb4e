defaults:
  - _table_network
  - _self_
name: table_lstm
kind: table_lstm
units: [32]  # several numbers stack layers
bidirectional: true
cell: tanh  # or relu
hidden: [32]  # dense layers after the LSTM
read_out: each_hour  # or last_state: the whole day from the end of the sequence
l1: 0  # penalty on the input weights
sequence_hours: 24  # 1 takes each hour by itself; 48 to 168 begin on earlier days
learning_rate: 0.01
