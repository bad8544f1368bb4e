# Demloj (2023): hour h sees the other zones up to hour h of the day before.
defaults:
  - table_lstm
  - _demloj2023
  - _self_
name: demloj2023_lstm
units: [10]
bidirectional: false
cell: relu
hidden: [20]
l1: 0.01
