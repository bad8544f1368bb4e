# Lago, De Ridder, Vrancx and De Schutter (2018), for spikes in both directions.
name: spike
kind: spike
price_model: lear  # the preset that forecasts the prices
price_settings: {}  # changes to it, as in +model.price_settings.inputs=neighbours
as_inputs: true  # the price model reads the spike scores, out of fold on its training days
further_zones: []  # get a classifier too, besides the zones to forecast
folds: 4  # stretches of the training days, each scored from the ones before it
sigmas: 3  # a spike is this many standard deviations from the mean of the four weeks before
signals: [load, generation, load_over_generation, residual_load, price]  # published: the first three
hidden: [48, 24]
spike_weight: 50  # in the loss (published: 200); alarms begin at a probability of 1 / (1 + this)
restarts: 4  # the best on the held-out days is kept
steps: 300
batch_days: 64
learning_rate: 0.003
weight_decay: 0.1
