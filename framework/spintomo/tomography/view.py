"""Which part of the sphere a state occupies, and so which part a picture shows."""

from dataclasses import dataclass

import numpy as np

from spintomo.model.estimate import Estimate, Pictured, as_pictured, fine_state_of, multipoles_of
from spintomo.model.states.moments import Moments
from spintomo.model.values import angles, number, unit_vectors

from .geometry import Plane

# rho_00 is 1 / sqrt(2j + 1). Outside this range it gives no spin that could be localised.
_SMALLEST_MONOPOLE = 1e-4
_LARGEST_MONOPOLE = 0.6  # between those of j = 1/2 and j = 1
_LOCALISED = 0.7  # share of j in the mean spin, or of j^2 in a second moment, above which a picture zooms in
_NORTH_FIRST = np.array([1e-3, 1e-6, 1])  # points north; on the equator, toward +x and then +y
_WIDTHS_SHOWN = 4  # standard deviations of the state on each side of the centre
_FINEST_DETAILS_SHOWN = 6  # at least so many times 1 / k_max on each side
_WIDEST = 1.6  # radians; a little more than a hemisphere
_CENTRED_ON_THE_POLE = 0.05  # share of the radius within which the centre moves to the pole
NEAR_THE_POLE = 0.3  # radians within which z is no use as "up"


def _is_mean_spin_determined(estimate: Estimate, axis: np.ndarray) -> bool:
    """Whether the axes determine most of the component of <J> along ``axis``."""
    if estimate.determined is None:
        return True
    real, imaginary = estimate.determined
    components = np.array([real[1, 1], imaginary[1, 1], real[1, 0]])  # of Jx, Jy and Jz
    return bool(np.abs(axis) @ components > 0.5)


def _centre(state: Pictured, moments: Moments, j: float) -> np.ndarray | None:
    """The direction in which the state is localised, if it is."""
    length = np.linalg.norm(moments.mean)
    if length > _LOCALISED * j:
        return moments.mean / length
    values, vectors = np.linalg.eigh(moments.second)
    long_axis = vectors[:, 2]
    if not isinstance(state, Estimate) or values[2] <= _LOCALISED * j * j:
        return None
    if _is_mean_spin_determined(state, long_axis):
        return None  # the state really has two lobes, which are no mirror images
    return long_axis * np.sign(long_axis @ _NORTH_FIRST)


@dataclass(frozen=True)
class View:
    """A View is the square of half-width ``radius`` around (theta, phi) that a plot shows; None is the whole sphere."""

    theta: float = 1.15
    phi: float = 0.45
    radius: float | None = None

    def __post_init__(self) -> None:
        number("theta (in radians)", self.theta, -2 * np.pi, 2 * np.pi)
        number("phi (in radians)", self.phi)
        if self.radius is not None:
            number("radius (in radians)", self.radius, 0, 2 * np.pi)

    @classmethod
    def of(cls, state: Pictured) -> "View":
        """Return the view that zooms to a localised ``state``. Of two mirror images, it takes the northern one."""
        state = as_pictured("state", state)
        multipoles = multipoles_of("state", state)
        monopole = multipoles[0, 0].real
        if multipoles.k_max < 2 or not _SMALLEST_MONOPOLE < monopole < _LARGEST_MONOPOLE:
            return cls()
        j = round(monopole**-2 - 1) / 2
        moments = multipoles.moments(j)
        centre = _centre(state, moments, j)
        if centre is None:
            return cls()
        theta, phi = map(float, angles(centre))
        across = Plane(theta, phi).frame[:2]
        largest_variance = np.linalg.eigvalsh(across @ moments.second @ across.T)[1]
        width = np.sqrt(max(largest_variance, j / 2)) / j
        radius = _WIDTHS_SHOWN * width
        if fine_state_of(state) is None:
            radius = max(radius, _FINEST_DETAILS_SHOWN / multipoles.k_max)
        if theta < _CENTRED_ON_THE_POLE * min(radius, 1):
            theta = 0.0
            phi = 0.0
        return cls(theta, phi, float(min(radius, _WIDEST)))

    @property
    def frame(self) -> np.ndarray:
        """Rows: right, up and toward the viewer. Away from the pole, z is up."""
        if self.theta < NEAR_THE_POLE:
            return Plane(self.theta, self.phi).frame
        right = unit_vectors(np.pi / 2, self.phi + np.pi / 2)
        up = unit_vectors(self.theta - np.pi / 2, self.phi)
        toward_the_viewer = unit_vectors(self.theta, self.phi)
        return np.array([right, up, toward_the_viewer])

    def grid(self, points: int) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """Map coordinates x and y in degrees, and theta and phi of the points [y, x].

        A zoomed map keeps distances from its centre; the whole sphere is mapped by phi and theta.
        """
        if self.radius is None:
            x = np.linspace(-180, 180, 2 * points)
            y = np.linspace(0, 180, points)
            phi, theta = np.radians(np.meshgrid(x, y))
            return x, y, theta, phi
        side = np.linspace(-self.radius, self.radius, points)
        right, up = np.meshgrid(side, side)
        theta, phi = angles(unit_vectors(np.hypot(right, up), np.arctan2(up, right)) @ self.frame)
        return np.degrees(side), np.degrees(side), theta, phi
