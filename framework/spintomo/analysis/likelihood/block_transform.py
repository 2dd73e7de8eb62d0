"""Between a block of the density matrix and its multipoles, many times over."""

from functools import lru_cache

import numpy as np

from spintomo import kernels
from spintomo.model.states.matrices import from_bands, to_bands

_FEWEST_ROWS_FOR_TABLES = 65  # below which the recurrence is as quick as a stored table
_MOST_TABLE_BYTES = 5e8


class BlockTransform:
    """For the ``rows`` levels from ``top`` on. A ``stride`` of 2 keeps only even k + q, as the equator sees."""

    def __init__(self, two_j: int, top: int, rows: int, k_max: int, stride: int) -> None:
        self.two_j = two_j
        self.top = top
        self.rows = rows
        self.k_max = k_max
        self.stride = stride
        self.orders = min(rows, k_max + 1)
        self._tables = None
        table_bytes = 4.0 * rows * self.orders * k_max / stride
        if rows >= _FEWEST_ROWS_FOR_TABLES and table_bytes < _MOST_TABLE_BYTES:
            tables = kernels.band_tables(two_j, top, rows, k_max)
            self._tables = [np.ascontiguousarray(table[:, ::stride]) for table in tables]

    def forward(self, matrix: np.ndarray) -> np.ndarray:
        """The multipoles as [k, q < orders]."""
        bands = to_bands(matrix, self.orders)
        if self._tables is None:
            return kernels.bands_to_multipoles(bands, self.two_j, self.top, self.k_max)[:, : self.orders]
        values = np.zeros((self.k_max + 1, self.orders), complex, order="F")
        for q, table in enumerate(self._tables):
            values[q :: self.stride, q] = kernels.real_product(table.T, bands[q, : len(table), None])[:, 0]
        return values

    def adjoint(self, values: np.ndarray) -> np.ndarray:
        if self._tables is None:
            square = np.pad(values, ((0, 0), (0, self.k_max + 1 - self.orders)))
            return from_bands(kernels.multipoles_to_bands(square, self.two_j, self.top, self.rows))
        bands = np.zeros((self.orders, self.rows), complex)
        for q, table in enumerate(self._tables):
            bands[q, : len(table)] = kernels.real_product(table, values[q :: self.stride, q, None])[:, 0]
        return from_bands(bands)


block_transform = lru_cache(maxsize=1)(BlockTransform)  # a bootstrap asks for the same one again
