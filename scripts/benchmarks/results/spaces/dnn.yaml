model.learning_rate: {low: 0.001, high: 0.006, log: true}
model.weight_decay: {low: 0.02, high: 0.3, log: true}
model.dropout: {low: 0.0, high: 0.2}
model.matrix_rate: [0, 0.02]  # the optimiser of gnn, or AdamW alone
model.epochs: [8, 16, 24]
model.hidden: [[256], [256, 256], [384, 192]]
model.projection: [8, 12]
