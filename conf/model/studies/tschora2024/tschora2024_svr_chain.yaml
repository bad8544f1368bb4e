# Tschora (2024): each hour's forecast is an input of the next hours.
defaults:
  - tschora2024_svr
  - _self_
name: tschora2024_svr_chain
strategy: chain
