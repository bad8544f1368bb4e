"""Boosted trees, random forests and support-vector regression."""
