"""From the chance of each true level along each setting to that of each observation, and the adjoint of that."""

from typing import Any

import numpy as np

from spintomo import kernels
from spintomo.support.limits import require_memory

from .projection import CONSUMER

_SPEED_OF_DENSE_PRODUCTS = 30  # over that of sparse ones, for each term
_BYTES_FOR_A_SPARSE_TERM = 40.0  # with its index, and the copies on the way


class SparseReadout:
    """Only the observations that were made, each from the levels that can cause it."""

    def __init__(self, table: np.ndarray, outcome: np.ndarray, setting: np.ndarray) -> None:
        from scipy.sparse import csr_array

        self._shape = int(setting.max()) + 1, table.shape[1]
        rows: Any = csr_array(table)[outcome]
        columns = rows.indices + np.repeat(setting * table.shape[1], np.diff(rows.indptr))
        self._matrix = csr_array((rows.data, columns, rows.indptr), shape=(outcome.size, np.prod(self._shape)))

    def forward(self, of_levels: np.ndarray) -> np.ndarray:
        return self._matrix @ of_levels.ravel()

    def adjoint(self, weights: np.ndarray) -> np.ndarray:
        return (self._matrix.T @ weights).reshape(self._shape)


class DenseReadout:
    """Every pair of a setting and an outcome, of which the observations are then picked."""

    def __init__(self, table: np.ndarray, outcome: np.ndarray, setting: np.ndarray) -> None:
        self._table = table
        self._pairs = (int(setting.max()) + 1) * len(table)
        self._pair = setting * len(table) + outcome

    def forward(self, of_levels: np.ndarray) -> np.ndarray:
        return kernels.matrix_product(of_levels, self._table.T).ravel()[self._pair]

    def adjoint(self, weights: np.ndarray) -> np.ndarray:
        of_pairs = np.bincount(self._pair, weights, self._pairs)
        return kernels.matrix_product(of_pairs.reshape(-1, len(self._table)), self._table)


def _terms(table: np.ndarray, outcome: np.ndarray, setting: np.ndarray) -> tuple[float, float]:
    """Of the sparse and of the dense way."""
    return float(np.count_nonzero(table, axis=1)[outcome].sum()), (float(setting.max()) + 1) * table.size


def readout_terms(table: np.ndarray, outcome: np.ndarray, setting: np.ndarray) -> float:
    """The work of the quicker way, in terms of a dense product."""
    sparse, dense = _terms(table, outcome, setting)
    return min(_SPEED_OF_DENSE_PRODUCTS * sparse, dense)


def readout_for(table: np.ndarray, outcome: np.ndarray, setting: np.ndarray) -> SparseReadout | DenseReadout:
    """``table`` is [outcome, level]. Each observation has an ``outcome`` and a ``setting``."""
    sparse, dense = _terms(table, outcome, setting)
    remedy = "Use fewer distinct axes."
    if _SPEED_OF_DENSE_PRODUCTS * sparse < dense:
        require_memory(_BYTES_FOR_A_SPARSE_TERM * sparse, CONSUMER, remedy)
        return SparseReadout(table, outcome, setting)
    require_memory(16.0 * dense / table.shape[1], CONSUMER, remedy)
    return DenseReadout(table, outcome, setting)
