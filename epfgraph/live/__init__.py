"""The forecast of one day, and what the morning job keeps."""
