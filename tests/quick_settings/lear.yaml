model.windows: [28, 56]
model.price_lags: [1, 7]
model.variable_lags: [0]
