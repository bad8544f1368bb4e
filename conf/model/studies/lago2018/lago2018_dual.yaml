# With the French prices as further outputs.
defaults:
  - lago2018_single
  - _self_
name: lago2018_dual
markets: multi
