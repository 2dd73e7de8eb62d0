"""The words in which an estimate says how it must be read."""

from typing import Literal

# The side of a plane of axes on which the whole state is taken to lie.
Hemisphere = Literal["north", "south", "+x", "-x", "+y", "-y", "+z", "-z"]

# Which degrees are resolved:
#   "determined"  all that the axes determine
#   "partial"     the same, and what they leave open is set to zero, so that a picture must stop before it
#   "supported"   only those that the axes' weights integrate; the higher ones are aliased
Resolution = Literal["determined", "partial", "supported"]

# How the noisy high degrees were suppressed:
#   "none"    not at all
#   "paper"   by the paper's laws, which blur the state as much again as the noise did
#   "wiener"  by keeping the share of each multipole that is signal
Damping = Literal["paper", "none", "wiener"]

# The main cause of the bias:
#   "unstated"     the estimator does not say
#   "blur"         only the recorded blur, and any aliasing
#   "shrinkage"    multipoles that are mostly noise are pulled toward zero
#   "projection"   a blurred estimate was made positive, which turns shot noise into a background
#   "regulariser"  a pull toward the most mixed state with the measured moments
#   "overfitting"  shot noise is taken for structure
Bias = Literal["unstated", "blur", "shrinkage", "projection", "regulariser", "overfitting"]
