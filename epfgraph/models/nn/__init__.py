"""Plain torch modules, and the one Lightning module that trains them."""
