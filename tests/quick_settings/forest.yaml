model.trees: 3
