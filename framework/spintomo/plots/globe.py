"""What a page needs to turn a sphere: W on a coarse grid over all of it, and on a fine one around the state."""

import base64
from typing import Any

import numpy as np
from matplotlib import colormaps

from spintomo.tomography.view import View

from .surface import Surface
from .wigner import COLOURS

_RINGS = 150  # and twice as many meridians; it shows the fringes of a cat of 60 atoms
_POINTS_OF_THE_PATCH = 160
_FULL_SCALE = 32767  # of a 16-bit integer
_FILLS_THE_DISC = 0.35  # radians; a smaller state is magnified to start with


def _encoded(values: np.ndarray, peak: float) -> str:
    return base64.b64encode(np.rint(values / peak * _FULL_SCALE).astype("<i2").tobytes()).decode()


def globe_data(surface: Surface, view: View, limit: float) -> dict[str, Any]:
    """As JSON values. The grids are rows of 16-bit integers, in units of ``unit``."""
    phi, theta = np.meshgrid(np.linspace(0, 2 * np.pi, 2 * _RINGS + 1), np.linspace(0, np.pi, _RINGS + 1))
    data = {
        "frame": view.frame.tolist(),
        "unit": surface.peak / _FULL_SCALE,
        "limit": limit,
        "colours": base64.b64encode(colormaps[COLOURS](np.arange(256), bytes=True).tobytes()).decode(),
        "rings": _RINGS,
        "whole": _encoded(surface.at(theta, phi), surface.peak),
        "zoom": 1.0,
    }
    if view.radius is not None:
        _, _, theta, phi = view.grid(_POINTS_OF_THE_PATCH)
        data["patch"] = _encoded(surface.at(theta, phi), surface.peak)
        data["points"] = _POINTS_OF_THE_PATCH
        data["radius"] = view.radius
        data["zoom"] = 1.0 if view.radius > _FILLS_THE_DISC / 2 else _FILLS_THE_DISC / view.radius
    return data
