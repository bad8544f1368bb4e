model.price_lags: [1]
model.variable_lags: [0]
