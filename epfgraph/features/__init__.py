"""Scaling, and the day graphs that the networks read."""
