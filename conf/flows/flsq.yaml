name: flsq
kind: flsq
fit_days: 182  # of observed flows, to correct the surplus and learn the rules
