model.trees: {low: 200, high: 1500, log: true}
model.learning_rate: {low: 0.02, high: 0.2, log: true}
model.leaves: {low: 15, high: 255, log: true}
model.least_leaf_rows: {low: 20, high: 500, log: true}
model.column_share: {low: 0.1, high: 0.6}
model.l2: {low: 0.1, high: 100.0, log: true}
model.huber_delta: {low: 0.1, high: 1.0, log: true}
model.half_life_days: {choices: [180, 365, 730, null]}
