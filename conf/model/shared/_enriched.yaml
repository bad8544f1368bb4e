# The enriched inputs of Tschora (2024).
inputs: neighbours
early_prices: true
fuel_prices: true
cyclic_calendar: true
