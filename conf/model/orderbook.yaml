defaults:
  - _network
  - _self_
name: orderbook
kind: orderbook
alpha: 0.5  # the weight of the direct price, in the loss and in the forecast
beta: 0.5  # that of the cleared price
gamma: 0  # that of the book, in the loss; above 0 it needs an orders table
orders: 20  # in a book: half supply, half demand
hour_width: 37  # the shared layer has 24 times as many units
past_books: false  # yesterday's books as inputs
solver: implicit  # or bisection, the published one
smape: false  # true trains on the published sMAPE instead of `loss`
batch_days: 16
learning_rate: 0.002
dropout: 0.2
