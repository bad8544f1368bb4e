defaults:
  - _window
  - _self_
name: none
every_days: null
