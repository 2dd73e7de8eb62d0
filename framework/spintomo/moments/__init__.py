"""Statistics straight from the shots, with no estimate of the state: the squeezing, and what witnesses use."""
