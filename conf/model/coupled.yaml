defaults:
  - _graph
  - _self_
name: coupled
kind: coupled
alpha: 0.5  # the weight of the direct price, in the loss and in the forecast
beta: 0.5  # that of the cleared price; with alpha 0 prices and flows agree exactly
learn_capacities: true  # how much of its nominal capacity a border that publishes none can use
flow_weight: 0.2  # of the error against observed flows, where there are any
