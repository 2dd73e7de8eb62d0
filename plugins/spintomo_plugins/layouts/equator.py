from typing import Any

import numpy as np
from pydantic import Field

from spintomo import Layout
from spintomo.host.roles import DesignedLayout, StandardLayout
from spintomo.plugin import LayoutGenerator, check_rows


class Equator(LayoutGenerator, StandardLayout):
    """Equally spaced axes on half the equator; in-plane backprojection is exact for k < axes."""

    name = "equator"

    axes: int = Field(ge=1, description="number of axes")
    start: float = Field(0.0, description="azimuth of the first axis")

    def make(self) -> Layout:
        check_rows(self.axes, "This layout", "Ask for fewer axes.")
        phi = self.start + np.pi * np.arange(self.axes) / self.axes
        return Layout(theta=np.pi / 2, phi=phi, weight=1 / self.axes)

    @classmethod
    def options_to_compare(cls, designed: DesignedLayout) -> dict[str, Any] | None:
        return {"axes": designed.axes} if designed.is_on_the_equator else None
