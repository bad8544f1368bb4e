"""The run folder, a fitted forecaster, trackers and executors."""
