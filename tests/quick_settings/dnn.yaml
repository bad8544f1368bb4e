model.hidden: [8]
model.projection: 2
