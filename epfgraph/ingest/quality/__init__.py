"""What a dataset covers, and which of its values are suspect."""
