"""Real harmonics of several degrees on some axes, with their derivatives, as one flat table."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from spintomo import kernels

_COSINE = 0
_SINE = 1


class WithSlopes(NamedTuple):
    """Values on some axes, and their derivatives by the two angles of the axis. All three have one shape."""

    values: np.ndarray
    by_theta: np.ndarray
    by_phi: np.ndarray


def _rows(orders: dict[int, range]) -> list[tuple[int, int, int]]:
    """(k, q, part) of each row. Within a degree the cosines come first, and q = 0 has no sine."""
    rows = []
    for k, own_orders in orders.items():
        rows += [(k, q, _COSINE) for q in own_orders]
        rows += [(k, q, _SINE) for q in own_orders if q > 0]
    return rows


def _blocks(degrees: np.ndarray) -> list[slice]:
    """The rows of each degree."""
    changes = np.flatnonzero(np.diff(degrees)) + 1
    return [slice(start, stop) for start, stop in pairwise([0, *changes, degrees.size])]


class HarmonicTable:
    """Rows are the cosine and sine parts of D^k_q0 for chosen (k, q), normalised as in `to_real`.

    ``orders`` gives the q of each degree k. ``degrees`` holds the k of each row, and ``blocks`` the rows of each k.
    """

    def __init__(self, orders: dict[int, range]) -> None:
        k, q, part = np.array(_rows(orders)).T
        self.k_max = max(orders)
        self.degrees = k
        self.blocks = _blocks(k)
        self._q = q
        self._part = part
        self._norm = np.where(q > 0, np.sqrt(2), 1.0)[:, None]

        # Where d^k_q0 and its neighbours in q lie, among the elements of all degrees laid end to end.
        self._here = k * (k + 1) // 2 + q
        self._above = np.where(q < k, self._here + 1, self._here)
        self._below = np.where(q > 0, self._here - 1, self._here)

        # d/dtheta of d_q is a combination of d_(q+1) and d_(q-1). At q = 0 the two merge, since d_-1 = -d_1.
        raising = np.sqrt((k - q) * (k + q + 1)) * np.where(q > 0, 0.5, 1.0)
        lowering = np.sqrt((k + q) * (k - q + 1)) * np.where(q > 0, 0.5, 0.0)
        self._raising = raising[:, None] * self._norm
        self._lowering = lowering[:, None] * self._norm

    def __len__(self) -> int:
        return self.degrees.size

    def at(self, theta: np.ndarray, phi: np.ndarray) -> WithSlopes:
        """The table [row, axis], and its derivatives."""
        elements = np.concatenate(list(kernels.rotation_elements(theta, self.k_max)))
        polar = elements[self._here] * self._norm
        polar_slopes = self._raising * elements[self._above] - self._lowering * elements[self._below]

        orders = np.arange(self.k_max + 1)[:, None]
        cos = np.cos(orders * phi)
        sin = np.sin(orders * phi)
        waves = np.array([cos, -sin])[self._part, self._q]
        wave_slopes = (orders * np.array([-sin, -cos]))[self._part, self._q]
        return WithSlopes(polar * waves, polar_slopes * waves, polar * wave_slopes)
