defaults:
  - _network
  - _self_
inputs: neighbours  # whose series are inputs: own, neighbours, all, or further zones such as [FR, NL]
markets: pooled  # one network for each zone in turn; single: each has its own; multi: all at once
projection: 16  # learnt channels for each zone and hour; null passes all channels on
pca: null  # a share of the variance, such as 0.95: principal components replace the projection
skip: true  # a linear map from each zone and hour's channels to its forecast
