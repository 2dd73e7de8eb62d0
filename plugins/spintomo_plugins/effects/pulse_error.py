import numpy as np
from pydantic import Field

from spintomo.plugin import AxisEffect, Fittable, TrueAxes

_ROUGHEST = 0.2  # an error, relative or in radians, beyond which it is no calibration


class PulseError(AxisEffect):
    """The pulse that sets the axis has a systematic error of its area and of its phase.

    The area is theta as it was set, so theta = -1 and theta = 2 pi - 1 err differently.
    """

    name = "pulse-error"
    fittable = (
        Fittable(("area",), "a Rabi scan, with pulse areas from 0 to beyond π", _ROUGHEST),
        Fittable(("phase",), "a reference on the equator, and give its direction", _ROUGHEST),
    )

    area: float = Field(0.0, gt=-1, le=1, description="relative error: theta becomes (1 + area) theta")
    phase: float = Field(0.0, ge=-np.pi, le=np.pi, description="radians that are added to phi")

    def draw(
        self, theta: np.ndarray, phi: np.ndarray, atoms: np.ndarray, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        return (1 + self.area) * theta, phi + self.phase

    def response(self, axes: TrueAxes) -> TrueAxes:
        return axes.moved((1 + self.area) * axes.theta, axes.phi + self.phase)
