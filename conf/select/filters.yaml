name: filters
kind: filters
candidates: null  # zones whose series may be inputs; null is the target's neighbours
metric: mae  # of the model, on the chosen inputs
folds: 10  # each is forecast from the days before it
most_features: 6  # of the forward selection
alpha: 0.1  # of its lasso, on inputs scaled to 0-1; published: 1
trees: 500  # of the forests of all folds together
level: 0.05  # of the F test
