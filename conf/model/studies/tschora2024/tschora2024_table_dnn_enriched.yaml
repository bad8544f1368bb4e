defaults:
  - tschora2024_table_dnn
  - _enriched
  - _self_
name: tschora2024_table_dnn_enriched
