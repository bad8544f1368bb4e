defaults:
  - flsq
  - _self_
name: learned
kind: learned
trees: 150
leaves: 63
most_rows: 120000  # of edges and periods, drawn from the fit_days
