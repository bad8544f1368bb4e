"""Networks that forecast a market and clear it."""
