"""Experiment tracking: one module for each choice of `logger`."""
