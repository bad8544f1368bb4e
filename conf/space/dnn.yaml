defaults:
  - _network
  - _self_
model.hidden: {choices: [[128], [320], [732], [128, 64], [256, 128], [256, 256], [320, 200], [450, 250], [256, 256, 256]]}
model.batch_norm: {choices: [false, true]}
