model.hidden: {choices: [[24], [48, 24], [96, 48]]}
model.spike_weight: {low: 10.0, high: 400.0, log: true}
model.learning_rate: {low: 0.0005, high: 0.01, log: true}
model.weight_decay: {low: 0.001, high: 1.0, log: true}
