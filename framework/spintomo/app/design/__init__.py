"""`spintomo design` and `spintomo score`: layouts for the next experiment."""
