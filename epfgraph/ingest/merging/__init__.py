"""New series merged into a dataset."""
