defaults:
  - tschora2024_svr_chain
  - _enriched
  - _self_
name: tschora2024_svr_chain_enriched
