"""The axes that the pilot shots suggest for a test, as third parties' witnesses ask for them."""

import math

import numpy as np

from spintomo.model.values import angles, tangents

from .bounds import LARGE_MEAN_SPIN
from .held_out import HeldOutMoments

_MOST_CANDIDATES = 200  # of the measured axes
_ACROSS = 0.5  # least share of the squared mean spin that lies across a squeezed axis
_EXACTLY_ACROSS = 1e-9
_WORTH_A_SLANT = 0.5  # share by which it must lower the variance


def principal_axes(matrix: np.ndarray, span: np.ndarray) -> list[np.ndarray]:
    """Of a symmetric matrix within the span of orthonormal rows, from the least eigenvalue up."""
    _, turn = np.linalg.eigh(span @ matrix @ span.T)
    return list(turn.T @ span)


def pilot_direction(moments: HeldOutMoments) -> np.ndarray | None:
    """That of the mean spin: as given, or as the pilot sees it, or the normal of a plane that sees little of it."""
    if moments.premises.direction is not None:
        return moments.premises.direction
    mean, plane = moments.pilot.mean, moments.geometry.plane
    if plane is not None:
        normal = plane.frame[2]
        mean = mean - (mean @ normal) * normal
        if moments.premises.mean_spin:
            mean = mean + normal * math.sqrt(max(moments.premises.mean_spin**2 - mean @ mean, 0))
    length = np.linalg.norm(mean)
    return mean / length if length else None


def candidate_axes(moments: HeldOutMoments) -> list[np.ndarray]:
    """The pilot's principal axes, also across its mean spin, and the measured ones; if their variance is determined."""
    plane, covariance = moments.geometry.plane, moments.pilot.covariance
    span = np.eye(3) if plane is None else plane.frame[:2]
    found = principal_axes(covariance, span)
    direction = pilot_direction(moments)
    if direction is not None and plane is None:
        found += principal_axes(covariance, np.array(tangents(*angles(direction))))
    elif direction is not None and plane is not None:
        across = np.cross(plane.frame[2], direction)
        if across.any():
            found.append(across / np.linalg.norm(across))
    measured = moments.rows.axes.vectors if plane is None else plane.flatten(moments.rows.axes.vectors)
    found += list(measured[:: len(measured) // _MOST_CANDIDATES + 1])
    axes = np.array(found)
    return list(axes[moments.determined_variances(axes)])


def squeezed_axis(moments: HeldOutMoments) -> np.ndarray | None:
    """The one with the least variance for the mean spin across it; None if no axis is known to have one across it."""
    pilot = moments.pilot
    sees_all = moments.geometry.plane is None and all(map(moments.determines_mean, np.eye(3)))
    is_known = moments.premises.mean_spin or sees_all or pilot.length_squared > (LARGE_MEAN_SPIN * moments.j) ** 2
    direction = pilot_direction(moments)
    if not is_known or direction is None:
        return None
    across = [axis for axis in candidate_axes(moments) if 1 - (axis @ direction) ** 2 > _ACROSS]

    def squeezing_along(axis: np.ndarray) -> float:
        return pilot.variance(axis) / (1 - float(axis @ direction) ** 2)

    best = min(across, key=squeezing_along, default=None)
    exactly_across = [axis for axis in across if abs(axis @ direction) < _EXACTLY_ACROSS]
    if best is None or not exactly_across or moments.geometry.plane is not None:
        return best
    # A slanted axis would do for the squeezing, but spoil the Bell test. Of a few measured axes, though,
    # only the wide one may happen to lie exactly across.
    upright = min(exactly_across, key=squeezing_along)
    gain_from_slanting = squeezing_along(upright) - squeezing_along(best)
    return best if gain_from_slanting > _WORTH_A_SLANT * abs(squeezing_along(upright)) else upright
