"""Attributions of a forecast to its inputs."""
