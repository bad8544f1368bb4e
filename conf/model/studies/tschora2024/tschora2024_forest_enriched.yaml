defaults:
  - tschora2024_forest
  - _enriched
  - _self_
name: tschora2024_forest_enriched
