defaults:
  - _window
  - _self_
name: monthly
every_days: 30
