model.windows: [[null], [364, null], [182, 364, null], [56, 84, 1092, 1456]]
model.penalty: [aic, 0.005, 0.01, 0.02]
model.scaler: [median_asinh, standard_asinh]
