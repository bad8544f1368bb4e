defaults:
  - _baseline
  - _self_
name: cnn
kind: cnn
image: false  # true makes the series the rows of an image; false makes them its channels
filters: [48, 48, 48]
kernels: [[1, 5]]  # series by hours: one pair for all layers, or one for each
pooling: [[1, 1]]  # likewise
hidden: []  # dense layers after the convolutions
epochs: 12
