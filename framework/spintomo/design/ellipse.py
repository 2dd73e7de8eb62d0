"""The variances of a state across its mean spin, and the squeezed state that has given ones."""

from typing import NamedTuple

import numpy as np

from spintomo.model.states.decohered import AnyState, moments_of_any
from spintomo.model.states.mixture import Mixture
from spintomo.model.states.squeezed import squeezed_state
from spintomo.model.values import angles, frame_along
from spintomo.support.errors import InputError
from spintomo.tomography.geometry import Plane

from .request import Apparatus

_SHORTEST_MEAN_SPIN = 1e-3  # of 2j; a shorter one has no direction to speak of
_NEGLIGIBLE = 1e-6  # of an angle, or of the overlap of two unit vectors; far above rounding, far below any apparatus


class Ellipse(NamedTuple):
    """The ``least`` and ``most`` variance in the ``plane`` across the ``mean`` spin. ``angle`` is the narrow axis."""

    plane: Plane
    angle: float
    least: float
    most: float
    mean: np.ndarray

    def axes_at(self, offsets: np.ndarray | float) -> np.ndarray:
        """The unit vectors in the plane at these angles from the narrow axis."""
        angle = self.angle + np.asarray(offsets)
        return np.stack([np.cos(angle), np.sin(angle)], axis=-1) @ self.plane.frame[:2]


def ellipse_across(mean: np.ndarray, covariance: np.ndarray) -> Ellipse:
    theta, phi = angles(mean * np.copysign(1, mean[2]))
    plane = Plane(float(theta), float(phi)) if theta > _NEGLIGIBLE else Plane()
    across = plane.frame[:2]
    (least, most), directions = np.linalg.eigh(across @ covariance @ across.T)
    narrow_x, narrow_y = directions[:, 0]
    return Ellipse(plane, float(np.arctan2(narrow_y, narrow_x)), least, most, mean)


def ellipse_of(state: AnyState) -> Ellipse:
    moments = moments_of_any(state)
    if np.linalg.norm(moments.mean) < _SHORTEST_MEAN_SPIN * state.two_j:
        raise InputError("The expected state has no mean spin, so it has no squeezing. Give one that has.")
    return ellipse_across(moments.mean, moments.covariance)


def state_with(ellipse: Ellipse, j: float, least_db: float, most_db: float) -> Mixture:
    """The squeezed state along this ellipse. A measured pair of variances that no state has gives the pure one."""
    theta, phi = map(float, angles(ellipse.mean))
    own_x, own_y, _ = frame_along(theta, phi) @ ellipse.axes_at(0.0)
    anti_db = None if least_db < 0 and most_db < -least_db else max(most_db, least_db)
    return squeezed_state(j, least_db, anti_db, float(np.arctan2(own_y, own_x))).rotated(theta, phi)


def require_the_circle(apparatus: Apparatus, ellipse: Ellipse) -> None:
    """The apparatus and the measured axes must lie across the mean spin."""
    plane, circle = ellipse.plane, apparatus.circle
    x, y, z = (ellipse.mean / np.linalg.norm(ellipse.mean)).round(2) + 0.0
    fault = f"Squeezing is measured across the mean spin, and the state's points along ({x:g}, {y:g}, {z:g})."
    if circle is not None and abs(circle.frame[2] @ plane.frame[2]) < 1 - _NEGLIGIBLE:
        normal = "xyz"[int(np.argmax(np.abs(circle.frame[2])))]
        raise InputError(
            f"{fault} For axes in the plane {apparatus.plane} it must point along {normal}. "
            f"Give the state theta={circle.theta:.5g},phi={circle.phi:.5g}."
        )
    if circle is None and not apparatus.allows(plane):
        raise InputError(f"{fault} The apparatus cannot set {plane}. Lift its limits, or turn the state.")
    if not apparatus.holds_measured(plane, or_its_normal=True):
        raise InputError(f"{fault} The measured axes do not lie on {plane}. Turn the state with its theta and phi.")
