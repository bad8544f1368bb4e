"""Windows, the walk through them, and calibration."""
