"""Scores of forecasts: errors, significance, and value in use."""
