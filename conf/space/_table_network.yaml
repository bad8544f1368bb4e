model.learning_rate: {low: 0.0003, high: 0.02, log: true}
model.weight_decay: {low: 0.00001, high: 0.1, log: true}
model.dropout: {low: 0.0, high: 0.5}
model.batch_days: {low: 7, high: 343, log: true}
model.epochs: {low: 20, high: 200, log: true}
model.input_scaler: {choices: [standard, median, standard_asinh, median_asinh]}
model.target_scaler: {choices: [standard, median, standard_asinh, median_asinh]}
