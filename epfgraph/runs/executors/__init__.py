"""Where jobs run: one module for each choice of `executor`."""
