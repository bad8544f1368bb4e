"""Files and services into a dataset, and the dataset folder on disk."""
