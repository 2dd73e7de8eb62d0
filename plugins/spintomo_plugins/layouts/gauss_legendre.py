from pydantic import Field

from spintomo import Layout
from spintomo.plugin import Degree, LayoutGenerator
from spintomo.tomography.weights import gauss_legendre_rings


class GaussLegendre(LayoutGenerator):
    """Rings at the Gauss-Legendre nodes of the northern hemisphere; backprojection is exact to the degree."""

    name = "gauss-legendre"

    degree: Degree = Field(description="highest exact degree; takes about (degree + 1)^2 axes")

    def make(self) -> Layout:
        return gauss_legendre_rings(self.degree)
