from typing import Annotated

import numpy as np
from pydantic import BeforeValidator, Field

from spintomo import Layout
from spintomo.plugin import LayoutGenerator

Column = Annotated[tuple[float, ...], BeforeValidator(lambda values: np.atleast_1d(values).tolist())]


class Explicit(LayoutGenerator):
    """The axes that you list."""

    name = "explicit"

    theta: Column = Field(description="polar angles, or one for all")
    phi: Column = Field(description="azimuths, or one for all")
    weight: Column | None = Field(None, description="from the spacing of the axes by default")
    shots: Column | None = Field(None, description="shots on each axis")

    def make(self) -> Layout:
        return Layout(self.theta, self.phi, self.weight, self.shots)
