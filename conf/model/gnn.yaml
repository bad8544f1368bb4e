defaults:
  - _graph
  - _self_
name: gnn
kind: gnn
members: 4  # networks from different seeds, whose forecasts are averaged
anchor_step: 0.7  # the share that is kept of a forecast's step away from an earlier auction's price
# By quarter-hour, the networks forecast hours, and a regression splits these into quarters. With
# false, the networks forecast the quarters themselves.
quarter_regression: true
# The most steps of a fresh fit for days 2 to 7, which learns every lead from every morning. With
# null, it is trained like that for day 1, on one lead from each morning.
later_steps: 200
