defaults:
  - _network
  - _self_
model.units: {choices: [[16], [32], [64], [100], [32, 32], [50, 30, 20]]}
model.bidirectional: {choices: [false, true]}
model.hidden: {choices: [[], [32], [128]]}
