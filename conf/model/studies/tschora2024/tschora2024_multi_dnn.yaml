# Tschora (2024): one dense network for several markets.
defaults:
  - tschora2024_table_dnn_enriched
  - _self_
name: tschora2024_multi_dnn
markets: multi
