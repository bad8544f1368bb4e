"""Hyper-parameter sweeps, and the selection of countries and features."""
