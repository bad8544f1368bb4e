"""Dense, convolutional and recurrent networks."""
