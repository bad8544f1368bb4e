"""Arguments and printing. The only package that knows Hydra."""
