"""Readers for downloaded files and clients for data services."""
