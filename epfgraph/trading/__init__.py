"""Schedules and bids, and what they earn."""
