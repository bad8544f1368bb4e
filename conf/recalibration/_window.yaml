window_days: null  # train on this many latest days; null lets the window grow
warm: true  # networks continue from their last weights
keep_fits: 31  # the latest fits that the run folder keeps, for `explain` and `whatif`
before_test: true  # fit again where the test begins
