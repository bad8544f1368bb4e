"""The steps of `start`: choosing, fetching, fitting, and the week that comes of them."""
