import numpy as np
from pydantic import Field

from spintomo import Layout
from spintomo.plugin import LayoutGenerator, check_rows


class Fibonacci(LayoutGenerator):
    """A golden-angle spiral of equally weighted axes on the northern hemisphere."""

    name = "fibonacci"

    axes: int = Field(ge=1, description="number of axes")

    def make(self) -> Layout:
        check_rows(self.axes, "This layout", "Ask for fewer axes.")
        n = np.arange(self.axes)
        phi = n * np.pi * (3 - np.sqrt(5)) % (2 * np.pi)
        return Layout(np.arccos(1 - (n + 0.5) / self.axes), phi, 1 / self.axes)
