import numpy as np
from pydantic import Field

from spintomo import Layout
from spintomo.plugin import Degree, LayoutGenerator, check_rows

_ON_THE_EQUATOR = 1e-12  # the node z = 0, up to rounding


class GaussLegendre(LayoutGenerator):
    """Rings at the Gauss-Legendre nodes of the northern hemisphere; backprojection is exact to the degree."""

    name = "gauss-legendre"

    degree: Degree = Field(description="highest exact degree; takes about (degree + 1)^2 axes")

    def make(self) -> Layout:
        from scipy.special import roots_legendre

        check_rows((self.degree + 1) ** 2, "This layout", "Ask for a lower degree.")
        nodes, weights = roots_legendre(self.degree + 1)
        rings = []
        for height, weight in zip(nodes[::-1], weights[::-1]):
            if height >= _ON_THE_EQUATOR:
                rings.append(_ring(np.arccos(height), weight, axes=2 * self.degree + 1, turns=1.0))
            elif height >= -_ON_THE_EQUATOR:  # half of this ring repeats the other half
                rings.append(_ring(np.pi / 2, weight, axes=self.degree + 1, turns=0.5))
        theta, phi, axis_weights = np.concatenate(rings, axis=1)
        return Layout(theta, phi, axis_weights)


def _ring(theta: float, weight: float, axes: int, turns: float) -> np.ndarray:
    """Rows of theta, phi and weight, for equally spaced axes on this share of a ring of the given weight."""
    phi = 2 * np.pi * turns * np.arange(axes) / axes
    return np.array([np.full(axes, theta), phi, np.full(axes, turns * weight / axes)])
