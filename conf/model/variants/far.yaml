# farx with prices and the calendar alone.
defaults:
  - farx
  - _self_
name: far
variables: []
own_tables: false
