"""The dataset folder, the information rule and the simulated market."""
