model.filters: [4, 4]
