model.learning_rate: {low: 0.0005, high: 0.01, log: true}
model.weight_decay: {low: 0.001, high: 0.3, log: true}
model.dropout: {low: 0.0, high: 0.4}
model.batch_days: {choices: [8, 16, 32]}
model.half_life_days: {choices: [180, 365, 730, null]}
