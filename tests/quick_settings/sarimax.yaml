model.order: [1, 1, 1]
model.window_days: 21
model.state_days: 3
