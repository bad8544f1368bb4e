# Name the target with zones=ZONE. The validation period is as in sweep.yaml.
defaults:
  - train
  - select: countries
  - _self_
  - override model: lear
