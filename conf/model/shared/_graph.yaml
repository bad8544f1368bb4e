defaults:
  - _network
  - _self_
block_hours: 6  # in one token
width: 32
layers: 3
day_width: 32  # of a dense network over all of a zone's tokens; 0 turns it off
hour_width: 16  # of the tokens that the head reads, one for each hour
activation: relu  # or silu
zone_gains: true  # each zone has its own gains in the layers, and its own linear forecast
reference_prices: true  # the head adds learnt shares of recent and merit-order prices
zero_plateau: true  # forecasts flatten below zero, as the merit order does
gap_weight: 1.0  # of the error in the price gaps across borders, in the loss
heads: 2
hubs: 4  # learnt regions that link distant zones
coupling_rounds: 8  # of pulling neighbours' forecasts together; 0 turns that off
message_passing: true  # false leaves each zone with its own inputs
stand_ins: true  # for a zone's load, wind or solar that is missing all day, from other zones'
epochs: 8  # more overfits
batch_days: 12
learning_rate: 0.007
matrix_rate: 0.03
weight_decay: 0.12
dropout: 0
warm_share: 0.12
warm_rate: 0.25
