defaults:
  - _network
  - _self_
block_hours: 4  # in one token
width: 64
layers: 2
heads: 2
hubs: 4  # learnt regions that link distant zones
coupling_rounds: 12  # of pulling neighbours' forecasts together; 0 turns that off
message_passing: true  # false leaves each zone with its own inputs
stand_ins: true  # for a zone's load, wind or solar that is missing all day, from other zones'
epochs: 8  # more overfits
matrix_rate: 0.02
dropout: 0
warm_share: 0.12
warm_rate: 0.25
