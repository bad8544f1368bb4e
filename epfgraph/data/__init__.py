"""The dataset, the information rule and the simulated market."""
