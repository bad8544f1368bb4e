model.filters: [4, 4, 4]
model.projection: 2
