defaults:
  - _table_network
  - _self_
name: table_cnn
kind: table_cnn
image: false  # true makes the series the rows of an image; false makes them its channels
filters: [32, 32]
kernels: [[1, 3]]  # series by hours: one pair for all layers, or one for each
pooling: [[1, 2]]  # likewise
hidden: []  # dense layers after the convolutions
