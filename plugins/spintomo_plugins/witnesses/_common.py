"""What several witnesses need."""

import numpy as np

from spintomo import InputError
from spintomo.plugin import Evidence


def require_several_atoms(evidence: Evidence) -> None:
    if evidence.moments.largest_j < 1:
        raise InputError("A single atom has no partner to be entangled with.")


def in_degrees(vector: np.ndarray, *, as_axis: bool = True) -> str:
    """Its angles. An axis is given by the end that points more upward."""
    x, y, z = vector.round(9) + 0.0
    if as_axis and (z, y, x) < (0, 0, 0):
        x, y, z = 0.0 - x, 0.0 - y, 0.0 - z
    theta = np.degrees(np.arctan2(np.hypot(x, y), z))
    phi = np.degrees(np.arctan2(y, x)) % 360
    return f"θ = {theta:.1f}°, φ = {phi:.1f}°"
