# On the principal components of the zones.
defaults:
  - demloj2023_lstm
  - _self_
name: demloj2023_pca_lstm
input_scaler: min_max
pca: 0.95
