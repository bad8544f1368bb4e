"""Price models: the interface in `base`, and a folder for each family."""
