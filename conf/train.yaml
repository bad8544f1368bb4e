defaults:
  - _experiment
  - model: gnn
  - flows: fos
  - features: rich
  - recalibration: monthly
  - logger: wandb
  - executor: serial
  - _self_
  - experiment: null
validation:  # forecast from one fit before the test, to start the bands; by default 28 days
  start: null
  end: null
quantiles: [5, 10, 25, 50, 75, 90, 95]  # in percent
calibration:
  window_days: 60  # of past errors that shape the bands
  rate: 0.03  # how fast a level adapts to misses; 0 turns that off
trainer:  # Lightning's own settings; add any other with +trainer.NAME=VALUE
  accelerator: auto
  devices: 1
  precision: 32-true
seed: 0
horizon: 1  # days to forecast from each morning, up to 7
tuned_on: []  # the periods on which a search chose these settings; its best.yaml sets this
