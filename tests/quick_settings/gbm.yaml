model.trees: 5
model.rows: 2000
model.least_leaf_rows: 20
