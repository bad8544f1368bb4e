model.width: 8
model.layers: 2
