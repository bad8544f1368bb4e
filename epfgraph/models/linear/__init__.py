"""LEAR, ARX and SARIMAX, and what they are made of."""
