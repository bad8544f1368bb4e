defaults:
  - orderbook
  - _self_
name: orderbook_direct_book
alpha: 0.5
beta: 0
gamma: 0.5
