"""Choosing inputs for one zone: one module for each choice of `select`, and their tools."""
