defaults:
  - _experiment
  - flows: fos
  - recalibration: monthly
  - _self_
