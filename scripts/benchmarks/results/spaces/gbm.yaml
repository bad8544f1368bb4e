model.learning_rate: {low: 0.04, high: 0.12, log: true}
model.leaves: {low: 31, high: 95, log: true}
model.least_leaf_rows: {low: 50, high: 400, log: true}
model.column_share: {low: 0.1, high: 0.3}
model.huber_delta: {low: 0.1, high: 0.6, log: true}
model.half_life_days: [180, 365, 730]
