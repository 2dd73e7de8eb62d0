"""The plots of the reports, as functions that draw on a matplotlib axis."""

from .curves import axes, projection, spectrum, variance
from .view import View
from .wigner import flat_map, sphere

__all__ = ["View", "axes", "flat_map", "projection", "spectrum", "sphere", "variance"]
