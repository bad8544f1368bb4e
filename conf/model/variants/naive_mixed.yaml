defaults:
  - naive
  - _self_
name: naive_mixed
rule: mixed
