model.hour_width: 4
model.orders: 8
