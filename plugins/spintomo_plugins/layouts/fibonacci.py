from typing import Any

import numpy as np
from pydantic import Field

from spintomo import Layout
from spintomo.host.roles import DesignedLayout, StandardLayout
from spintomo.plugin import LayoutGenerator, check_rows


class Fibonacci(LayoutGenerator, StandardLayout):
    """A golden-angle spiral of equally weighted axes on the northern hemisphere."""

    name = "fibonacci"

    axes: int = Field(ge=1, description="number of axes")

    def make(self) -> Layout:
        check_rows(self.axes, "This layout", "Ask for fewer axes.")
        n = np.arange(self.axes)
        height = 1 - (n + 0.5) / self.axes  # equal steps in z give equal areas
        phi = n * np.pi * (3 - np.sqrt(5)) % (2 * np.pi)  # the golden angle is pi (3 - sqrt 5)
        return Layout(theta=np.arccos(height), phi=phi, weight=1 / self.axes)

    @classmethod
    def options_to_compare(cls, designed: DesignedLayout) -> dict[str, Any] | None:
        if designed.is_on_the_equator and not designed.could_leave_the_plane:
            return None
        return {"axes": designed.axes}
