"""Standard errors of an estimate."""
