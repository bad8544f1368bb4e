defaults:
  - _window
  - _self_
name: daily
every_days: 1
