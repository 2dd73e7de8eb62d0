import numpy as np
from pydantic import Field

from spintomo.plugin import AxisEffect, Fittable, TrueAxes


class ClockShift(AxisEffect):
    """Collisions turn the state about z, by a phase in proportion to the shot's atom number.

    The phase is rate (N - atoms). Seen from the state, the axis turns the other way.
    """

    name = "clock-shift"
    fittable = (Fittable(("rate",), "a reference on the equator at several atom numbers, and give its direction"),)

    rate: float = Field(0.0, description="radians for each atom")
    atoms: float = Field(0.0, ge=0, description="the atom number at which the phase is zero")

    def _phase(self, atoms: np.ndarray | float) -> np.ndarray | float:
        return self.rate * (atoms - self.atoms)

    def draw(
        self, theta: np.ndarray, phi: np.ndarray, atoms: np.ndarray, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        return theta, phi - self._phase(atoms)

    def response(self, axes: TrueAxes) -> TrueAxes:
        return axes.moved(axes.theta, axes.phi - self._phase(axes.atoms))
