"""A spike classifier in front of any price model."""
