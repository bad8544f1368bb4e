"""Errors, safe file writing, settings and progress: what every other package uses."""
