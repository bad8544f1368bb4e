"""One typed function for each command: the public Python interface."""
