defaults:
  - flsq
  - _self_
name: fcmb
kind: fcmb
bins: 100
least_per_bin: 20  # periods; a thinner bin does not vote
