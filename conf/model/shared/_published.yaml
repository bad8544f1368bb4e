# The plain training of the published studies, without the aids of the default networks.
half_life_days: null
weight_decay: 0
dropout: 0
quantile_weight: 0
missing_share: 0
learning_rate: 0.001
