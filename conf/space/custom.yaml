# Your module's own arguments can join these, such as model.net.width.
model.learning_rate: {low: 0.0005, high: 0.01, log: true}
model.weight_decay: {low: 0.001, high: 0.3, log: true}
model.batch_days: {choices: [8, 16, 32]}
model.half_life_days: {choices: [180, 365, 730, null]}
model.epochs: {low: 6, high: 32}
