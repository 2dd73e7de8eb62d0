"""A Wigner function on a fine grid, from which pictures interpolate."""

import math

import numpy as np

from spintomo.model.estimate import Pictured, fine_state_of, multipoles_of
from spintomo.model.states.local_wigner import own_angles, reach_of, wigner_on_own_grid

_INVISIBLE_TAIL = 1e-11  # the degrees beyond it change no colour
_RINGS_PER_DEGREE = 4  # enough for linear interpolation to look smooth
_RING_STEP = 256  # the number of rings is a multiple of it, for which Fourier transforms are fast
_MOST_RINGS = 2048  # unless the degree itself needs more
_RINGS_PER_LEVEL = 6  # of a state that is too fine for multipoles
_MERIDIANS_PER_LEVEL = 8


def _number_of_rings(k_max: int) -> int:
    steps = max(1, math.ceil(_RINGS_PER_DEGREE * k_max / _RING_STEP))
    return min(steps * _RING_STEP, max(_MOST_RINGS, k_max + 1))


class Surface:
    """The grid [theta, phi] covers the sphere, or the cap around a state that is too fine for multipoles."""

    def __init__(self, state: Pictured) -> None:
        self.state = state
        self._fine = fine_state_of(state)
        if self._fine is None:
            multipoles = multipoles_of("state", state).trimmed(_INVISIBLE_TAIL)
            rings = _number_of_rings(multipoles.k_max)
            self._reach = np.pi
            self._grid = multipoles.wigner(np.linspace(0, np.pi, rings + 1), np.arange(2 * rings) * np.pi / rings)
        else:
            levels = len(self._fine.amplitudes)
            self._reach = reach_of(self._fine)
            thetas = np.linspace(0, self._reach, min(_RING_STEP + _RINGS_PER_LEVEL * levels, _MOST_RINGS))
            meridians = min(_RING_STEP + _MERIDIANS_PER_LEVEL * levels, 2 * _MOST_RINGS)
            self._grid = wigner_on_own_grid(self._fine, thetas, np.arange(meridians) * 2 * np.pi / meridians)
        self.peak = float(np.abs(self._grid).max()) or 1.0

    def at(self, theta: np.ndarray, phi: np.ndarray) -> np.ndarray:
        """W by bilinear interpolation."""
        if self._fine is not None:
            theta, phi = own_angles(self._fine, theta, phi)
        last_ring, meridians = len(self._grid) - 1, self._grid.shape[1]
        just_inside = last_ring - 1e-6  # so that there is always a row below
        row, down = np.divmod(np.minimum(theta * last_ring / self._reach, just_inside), 1)
        column, right = np.divmod(phi * meridians / (2 * np.pi), 1)
        row = row.astype(int)
        column = column.astype(int)

        def on_meridian(index: np.ndarray) -> np.ndarray:
            index = index % meridians
            return (1 - down) * self._grid[row, index] + down * self._grid[row + 1, index]

        return (1 - right) * on_meridian(column) + right * on_meridian(column + 1)
