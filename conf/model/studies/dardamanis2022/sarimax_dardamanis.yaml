# Dardamanis (2022), with forecast residual load and the day before's foreign price, since the
# published inputs are not known before the auction. The thesis has Italy, with inputs=[HU].
defaults:
  - sarimax
  - _self_
name: sarimax_dardamanis
order: [3, 3, 3]
search_harmonics: true
harmonics: {day: 6, week: 3, year: 0}
inputs: neighbours
variables: [residual_load]
own_tables: false
