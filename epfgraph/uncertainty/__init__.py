"""Calibration, the mean, probabilities and scenarios."""
