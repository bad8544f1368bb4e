defaults:
  - orderbook
  - _self_
name: orderbook_cleared
alpha: 0
beta: 1
gamma: 0
