"""Real harmonics of several degrees on some axes, with their derivatives, as one flat table."""

import numpy as np

from .. import kernels


class HarmonicTable:
    """Rows are the cosine and sine parts of D^k_q0 for chosen (k, q), normalised as in `to_real`."""

    def __init__(self, orders: dict[int, range]) -> None:
        self.k_max = max(orders)
        rows = [(k, q, part) for k, own in orders.items() for part in (0, 1) for q in own if q or not part]
        k, self._q, self._part = np.array(rows).T
        q, self.degrees = self._q, k
        starts = np.flatnonzero(np.diff(k, prepend=-1))
        self.blocks = [slice(*ends) for ends in zip(starts, [*starts[1:], k.size])]
        self._here = k * (k + 1) // 2 + q
        self._norm = np.where(q, np.sqrt(2), 1.0)[:, None]
        # d/dtheta of d_q is a combination of d_(q+1) and d_(q-1), where d_-1 = -d_1.
        self._above, self._below = self._here + (q < k), self._here - (q > 0)
        self._up = (np.sqrt((k - q) * (k + q + 1)) * np.where(q, 0.5, 1.0))[:, None] * self._norm
        self._down = (np.sqrt((k + q) * (k - q + 1)) * np.where(q, 0.5, 0.0))[:, None] * self._norm

    def __len__(self) -> int:
        return self.degrees.size

    def at(self, theta: np.ndarray, phi: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The table [row, axis], and its derivatives by theta and by phi."""
        elements = np.concatenate(list(kernels.rotation_elements(theta, self.k_max)))
        orders = np.arange(self.k_max + 1)[:, None]
        cos, sin = np.cos(orders * phi), np.sin(orders * phi)
        waves, slopes = (
            np.array([cos, -sin])[self._part, self._q],
            (orders * np.array([-sin, -cos]))[self._part, self._q],
        )
        values = elements[self._here] * self._norm
        return (
            values * waves,
            (self._up * elements[self._above] - self._down * elements[self._below]) * waves,
            values * slopes,
        )
