defaults:
  - fcmb
  - _self_
name: fos
kind: fos
one_sided_share: 0.75  # of the periods, with flow in at most one direction
