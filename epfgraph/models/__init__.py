"""Price models: one module each, behind the interface in `base`."""
