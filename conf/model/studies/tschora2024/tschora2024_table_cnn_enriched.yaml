defaults:
  - tschora2024_table_cnn
  - _enriched
  - _self_
name: tschora2024_table_cnn_enriched
