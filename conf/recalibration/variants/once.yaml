defaults:
  - none
  - _self_
name: once
before_test: false  # the fit before the validation period forecasts the test too
