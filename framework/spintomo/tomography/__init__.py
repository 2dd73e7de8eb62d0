"""The geometry of axes, and the linear maps from shots to multipoles."""
