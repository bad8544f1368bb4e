model.width: 8
model.layers: 2
model.members: 1
