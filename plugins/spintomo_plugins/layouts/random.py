from typing import Any

import numpy as np
from pydantic import Field

from spintomo import Layout
from spintomo.host.roles import DesignedLayout, StandardLayout
from spintomo.plugin import LayoutGenerator, check_rows


class Random(LayoutGenerator, StandardLayout):
    """Equally weighted axes, drawn uniformly from the northern hemisphere."""

    name = "random"

    axes: int = Field(ge=1, description="number of axes")
    seed: int = Field(0, ge=0, description="selects the axes")

    def make(self) -> Layout:
        check_rows(self.axes, "This layout", "Ask for fewer axes.")
        height, turn = np.random.default_rng(self.seed).random((2, self.axes))
        return Layout(theta=np.arccos(height), phi=2 * np.pi * turn, weight=1 / self.axes)

    @classmethod
    def options_to_compare(cls, designed: DesignedLayout) -> dict[str, Any] | None:
        return {"axes": designed.axes} if designed.plane is None else None
