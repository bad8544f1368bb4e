# LEAR on the enriched inputs of Tschora (2024).
defaults:
  - lear
  - _self_
name: lear_enriched
inputs: neighbours
early_prices: true
fuel_prices: true
cyclic_calendar: true
