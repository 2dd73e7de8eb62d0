"""Which part of the sphere a picture shows."""

from dataclasses import dataclass

import numpy as np

from ..model.estimate import Estimate
from ..model.multipoles import Multipoles
from ..model.values import angles, number, unit_vectors
from ..tomography.geometry import Plane
from .arguments import multipoles_of

_WIDEST = 1.6  # radians


@dataclass(frozen=True)
class View:
    """A square of half-width ``radius`` around the direction (theta, phi); None shows the whole sphere."""

    theta: float = 1.15
    phi: float = 0.45
    radius: float | None = None

    def __post_init__(self) -> None:
        number("theta (in radians)", self.theta, -2 * np.pi, 2 * np.pi)
        number("phi (in radians)", self.phi)
        if self.radius is not None:
            number("radius (in radians)", self.radius, 0, 2 * np.pi)

    @classmethod
    def of(cls, state: Estimate | Multipoles) -> "View":
        """Zoomed to the state if it is localised. Of two mirror images, the northern one is taken."""
        multipoles = multipoles_of("state", state)
        trace = multipoles[0, 0].real
        if multipoles.k_max < 2 or not 1e-4 < trace < 0.6:
            return cls()
        j = round(trace**-2 - 1) / 2
        moments = multipoles.moments(j)
        values, vectors = np.linalg.eigh(moments.second)
        length, axis = np.linalg.norm(moments.mean), vectors[:, 2]
        if length > 0.7 * j:
            axis = moments.mean / length
        elif isinstance(state, Estimate) and state.determined is not None and values[2] > 0.7 * j * j:
            if abs(axis) @ state.determined[[0, 1, 0], 1, [1, 1, 0]] > 0.5:
                return cls()
            axis = axis * np.sign(axis @ [1e-3, 1e-6, 1])
        else:
            return cls()
        theta, phi = map(float, angles(axis))
        across = Plane(theta, phi).frame[:2]
        widest = max(np.linalg.eigvalsh(across @ moments.second @ across.T)[1], j / 2)
        radius = max(4 * np.sqrt(widest) / j, 6 / multipoles.k_max)
        if theta < 0.05 * min(radius, 1):
            theta = phi = 0.0
        return cls(theta, phi, float(min(radius, _WIDEST)))

    @property
    def frame(self) -> np.ndarray:
        """Rows: right, up and toward the viewer. Away from the pole, z is up."""
        if self.theta < 0.3:
            return Plane(self.theta, self.phi).frame
        return unit_vectors([np.pi / 2, self.theta - np.pi / 2, self.theta], self.phi + np.array([np.pi / 2, 0, 0]))

    def grid(self, points: int) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """Map coordinates x and y in degrees, and theta and phi of the points [y, x].

        A zoomed map keeps distances from its centre; the whole sphere is mapped by phi and theta.
        """
        if self.radius is None:
            x, y = np.linspace(-180, 180, 2 * points), np.linspace(0, 180, points)
            phi, theta = np.radians(np.meshgrid(x, y))
            return x, y, theta, phi
        side = np.linspace(-self.radius, self.radius, points)
        right, up = np.meshgrid(side, side)
        vectors = unit_vectors(np.hypot(right, up), np.arctan2(up, right)) @ self.frame
        return np.degrees(side), np.degrees(side), *angles(vectors)
