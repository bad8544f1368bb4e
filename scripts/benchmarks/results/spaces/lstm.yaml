model.learning_rate: {low: 0.002, high: 0.01, log: true}
model.weight_decay: {low: 0.02, high: 0.3, log: true}
model.dropout: {low: 0.0, high: 0.2}
model.matrix_rate: [0, 0.02]  # the optimiser of gnn, or AdamW alone
model.epochs: [8, 12]
model.units: [[32], [48]]
model.hidden: [[32], [96]]
