import numpy as np
from pydantic import Field

from spintomo import Layout
from spintomo.plugin import Degree, LayoutGenerator, check_rows


class GaussLegendre(LayoutGenerator):
    """Rings at the Gauss-Legendre nodes of the northern hemisphere; backprojection is exact to the degree."""

    name = "gauss-legendre"

    degree: Degree = Field(description="highest exact degree; takes about (degree + 1)^2 axes")

    def make(self) -> Layout:
        from scipy.special import roots_legendre

        check_rows((self.degree + 1) ** 2, "This layout", "Ask for a lower degree.")
        nodes, weights = roots_legendre(self.degree + 1)
        theta, phi, weight = [], [], []
        for node, ring_weight in zip(nodes[::-1], weights[::-1]):
            if node < -1e-12:
                break
            on_equator = node < 1e-12  # where half the ring repeats the other half
            count = self.degree + 1 if on_equator else 2 * self.degree + 1
            share = 0.5 if on_equator else 1.0
            theta.append(np.full(count, np.pi / 2 if on_equator else np.arccos(node)))
            phi.append(2 * np.pi * share * np.arange(count) / count)
            weight.append(np.full(count, share * ring_weight / count))
        return Layout(np.concatenate(theta), np.concatenate(phi), np.concatenate(weight))
