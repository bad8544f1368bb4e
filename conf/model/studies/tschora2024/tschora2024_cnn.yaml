# Tschora (2024): convolutions over all series by 24 hours. Run it with features=basic.
defaults:
  - cnn
  - _published
  - _self_
name: tschora2024_cnn
inputs: all
markets: multi
projection: null
skip: false
image: true
filters: [24, 12, 6]
kernels: [[10, 3], [5, 3], [3, 2]]
pooling: [[4, 1], [4, 2], [3, 2]]
batch_days: 300
epochs: 200
loss: log_cosh
