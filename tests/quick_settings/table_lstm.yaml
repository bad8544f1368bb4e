model.units: [4]
model.hidden: [4]
