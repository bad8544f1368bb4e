defaults:
  - orderbook
  - _self_
name: orderbook_all
alpha: 0.3333333333333333
beta: 0.3333333333333333
gamma: 0.3333333333333333
