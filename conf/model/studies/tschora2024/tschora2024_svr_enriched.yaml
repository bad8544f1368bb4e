defaults:
  - tschora2024_svr
  - _enriched
  - _self_
name: tschora2024_svr_enriched
