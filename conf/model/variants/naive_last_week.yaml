defaults:
  - naive
  - _self_
name: naive_last_week
rule: last_week
