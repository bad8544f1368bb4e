defaults:
  - _scaled_table
  - _self_
name: svr
kind: svr
strategy: multi  # each period by itself; chain gives each the forecasts of those before it
c: 3
gamma: null  # null is 0.05 over the total variance of the scaled inputs
epsilon: 0.1  # errors up to this size, in scaled prices, cost nothing
