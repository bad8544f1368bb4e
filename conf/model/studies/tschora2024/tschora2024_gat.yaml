# Tschora (2024): the graph attention network. Run it with features=basic.
defaults:
  - gat
  - _published
  - _self_
name: tschora2024_gat
projection: null
skip: false
epochs: 24
loss: log_cosh
