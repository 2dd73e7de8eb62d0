import numpy as np
from pydantic import Field

from spintomo import InputError
from spintomo.plugin import AxisEffect, TrueAxes


class Drift(AxisEffect):
    """The state turns steadily over the run. It is the stated one halfway through."""

    name = "drift"
    follows_time = True
    fittable = ()

    x: float = Field(0.0, description="radians about x, from the first shot to the last")
    y: float = Field(0.0, description="the same about y")
    z: float = Field(0.0, description="the same about z: a drift of the phase")

    def _turned(self, theta: np.ndarray, phi: np.ndarray, progress: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Seen from the state, the axes turn the other way, by Rodrigues' formula."""
        backward = 0.5 - progress
        if not (self.x or self.y):
            return theta, phi + self.z * backward
        whole_turn = np.array([self.x, self.y, self.z])
        size = np.linalg.norm(whole_turn)
        pivot = whole_turn / size
        angle = (size * backward)[:, None]
        axes = np.column_stack([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)])
        along = np.outer(axes @ pivot, pivot)
        x, y, z = (along + np.cos(angle) * (axes - along) + np.sin(angle) * np.cross(pivot, axes)).T
        return np.arctan2(np.hypot(x, y), z), np.arctan2(y, x)

    def draw(
        self, theta: np.ndarray, phi: np.ndarray, atoms: np.ndarray, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        return self._turned(theta, phi, np.linspace(0, 1, theta.size))

    def response(self, axes: TrueAxes) -> TrueAxes:
        if axes.progress is None:
            raise InputError(
                "The effect 'drift' needs the time of each shot. Give measured shots a column time, which may be "
                "their number; for a design or exact probabilities, leave the effect out."
            )
        return axes.moved(*self._turned(axes.theta, axes.phi, axes.progress))
