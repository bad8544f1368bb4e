# Tschora (2024): a dense network on the flat day graph. Run it with features=basic.
defaults:
  - dnn
  - _published
  - _self_
name: tschora2024_dnn
inputs: all
markets: multi
projection: null
skip: false
hidden: [732]
dropout: 0.09
batch_days: 78
epochs: 60
loss: log_cosh
