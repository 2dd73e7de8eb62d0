"""`spintomo calibrate`: from reference shots to noise.toml."""
