# Trial 0: mae 17.4177 in the validation period, 2024-10-25 to 2024-10-26. SIMULATED market: these figures say nothing about real prices.
data:
  path: null
  zones: null
  without: null
information: standard
known_zones: null
zones: null
resolution: 1h
test:
  start: '2024-10-27'
  end: '2024-10-28'
flows:
  name: fos
  kind: fos
  fit_days: 182
  bins: 100
  least_per_bin: 20
  one_sided_share: 0.75
recalibration:
  name: monthly
  every_days: 30
  window_days: null
  warm: true
  keep_fits: 31
  before_test: true
model:
  name: naive
  kind: naive
  rule: yesterday
  flat: false
  random_sign: false
features:
  name: rich
  kind: rich
validation:
  start: null
  end: null
quantiles:
- 5
- 10
- 25
- 50
- 75
- 90
- 95
calibration:
  window_days: 60
  rate: 0.03
trainer:
  accelerator: auto
  devices: 1
  precision: 32-true
seed: 0
horizon: 1
tuned_on:
- start: '2024-10-25'
  end: '2024-10-26'
