defaults:
  - _window
  - _self_
name: weekly
every_days: 7
