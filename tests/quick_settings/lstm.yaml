model.units: [4]
model.hidden: [4]
model.projection: 2
