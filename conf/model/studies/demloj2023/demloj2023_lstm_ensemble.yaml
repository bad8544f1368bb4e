# Demloj (2023): the mean of five runs.
defaults:
  - ensemble
  - _self_
name: demloj2023_lstm_ensemble
members:
  - {model: demloj2023_lstm, seeds: 5}
