"""Axes in a plane through the mean spin cannot tell a short spin from a tilted one."""

import numpy as np

from spintomo.support.notes import Note, warning

from .axes import Axes
from .geometry import Plane

_LEAST_CONTRAST = 0.5  # below it, the axes are taken to lie across the spin
_MOST_CONTRAST = 0.98
_SURE = 3  # standard errors


def warning_of_lost_contrast(axes: Axes, plane: Plane) -> list[Note]:
    """For a Ramsey fringe, if the latitude that its contrast implies is more than a coherent state is wide."""
    shots = axes.shots
    j = shots.mean_j
    root = np.sqrt(axes.count)
    design = root[:, None] * (axes.vectors @ plane.frame[:2].T)
    fringe, _, rank, _ = np.linalg.lstsq(design, axes.total(shots.m) / root)
    if rank < 2 or j <= 0:
        return []
    contrast = float(np.linalg.norm(fringe)) / j
    error = 0.0 if shots.infinite else np.sqrt(1 / (j * shots.total))
    if not _LEAST_CONTRAST < contrast < _MOST_CONTRAST - _SURE * error:
        return []
    latitude = np.arccos(contrast)
    if latitude < 1 / np.sqrt(j):
        return []
    return [
        warning(
            f"the axes show a fringe of contrast {contrast:.2f}. A symmetric spin has its full length, so lost "
            f"contrast appears as latitude: the estimate lies about {np.degrees(latitude):.0f}° off the plane of the "
            "axes, and two lobes there are no sign of a cat. Measure along the plane's normal to tell a tilt from "
            "dephasing."
        )
    ]
