defaults:
  - orderbook
  - _self_
name: orderbook_cleared_book
alpha: 0
beta: 0.5
gamma: 0.5
