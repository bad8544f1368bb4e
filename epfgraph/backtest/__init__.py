"""Walk-forward fitting, the run folder and experiment tracking."""
