model.price_model: farx
model.folds: 2
model.restarts: 2
