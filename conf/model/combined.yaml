name: combined
kind: combined
members: [gnn, chronos]  # written as those of `ensemble`; a `weight` is only the first guess
trained_weight: 2.0  # the first guess for a member with years of training, times its own weight
later_trained_weight: 1.2  # the same for days 2 to 7
half_trained_days: 250  # a member that has trained on so many days gets half of that
outside_share: 0.3  # the first guess for the dataset's price_forecast; 0 leaves it out
guess_days: 20  # the first guess counts as so many days of errors in all zones
common_days: 60  # the weights of all zones count as so many days of a zone's own errors
half_life_days: 90  # of a past error
