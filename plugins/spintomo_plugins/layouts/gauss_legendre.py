import math
from typing import Any

from pydantic import Field

from spintomo import Layout
from spintomo.host.roles import DesignedLayout, StandardLayout
from spintomo.plugin import Degree, LayoutGenerator
from spintomo.tomography.weights import gauss_legendre_rings


class GaussLegendre(LayoutGenerator, StandardLayout):
    """Rings at the Gauss-Legendre nodes of the northern hemisphere; backprojection is exact to the degree."""

    name = "gauss-legendre"

    degree: Degree = Field(description="highest exact degree; takes about (degree + 1)^2 axes")

    def make(self) -> Layout:
        return gauss_legendre_rings(self.degree)

    @classmethod
    def options_to_compare(cls, designed: DesignedLayout) -> dict[str, Any] | None:
        if designed.plane is not None or designed.needs_every_axis:
            return None
        return {"degree": max(0, math.isqrt(designed.axes) - 1)}
