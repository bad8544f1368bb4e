"""Networks that pass messages between zones."""
