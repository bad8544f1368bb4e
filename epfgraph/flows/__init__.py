"""Estimators of the cross-border flows of a day that has not been auctioned yet."""
