defaults:
  - orderbook
  - _self_
name: orderbook_direct
alpha: 1
beta: 0
gamma: 0
