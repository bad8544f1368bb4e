"""What the linear models are made of."""
