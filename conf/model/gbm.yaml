name: gbm
kind: gbm
trees: 700  # of a fresh fit
learning_rate: 0.1
leaves: 63
least_leaf_rows: 100
column_share: 0.2  # of the columns, for each tree
l2: 10.0
huber_delta: 0.3  # in scaled prices; the loss is absolute beyond it
rows: 300000  # zone-periods drawn for a fresh fit; a warm one takes a quarter
half_life_days: 365  # a day this old is drawn about half as often; null draws evenly
warm_share: 0.1  # of the trees, added for each 30 new days of a warm recalibration
