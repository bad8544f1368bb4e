# The MM-DNN, which also forecasts the zones of model.inputs.
defaults:
  - heijden2021_single
  - _self_
name: heijden2021_multi
markets: multi
