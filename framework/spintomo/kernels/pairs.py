"""Products between chosen rows of two tables, and the adjoint of that."""

import numpy as np

from .compiler import dense, kernel


@kernel
def _products(left: np.ndarray, a: np.ndarray, right: np.ndarray, b: np.ndarray, out: np.ndarray) -> None:
    size = left.shape[1]
    for n in range(a.size):
        x, y = left[a[n]], right[b[n]]
        even = odd = 0.0  # two chains, since each addition must wait for the last
        for k in range(0, size - 1, 2):
            even += x[np.uintp(k)] * y[np.uintp(k)]
            odd += x[np.uintp(k + 1)] * y[np.uintp(k + 1)]
        out[n] = even + odd + (x[size - 1] * y[size - 1] if size % 2 else 0.0)


def pair_products(left: np.ndarray, a: np.ndarray, right: np.ndarray, b: np.ndarray) -> np.ndarray:
    """left[a[n]] . right[b[n]] for each n."""
    out = np.empty(a.size)
    _products(dense(left), dense(a, np.int64), dense(right), dense(b, np.int64), out)
    return out


@kernel
def _sums(weights: np.ndarray, a: np.ndarray, right: np.ndarray, b: np.ndarray, out: np.ndarray) -> None:
    for n in range(a.size):
        total, row, weight = out[a[n]], right[b[n]], weights[n]
        for k in range(row.size):
            total[k] += weight * row[k]


def pair_sums(weights: np.ndarray, a: np.ndarray, right: np.ndarray, b: np.ndarray, rows: int) -> np.ndarray:
    """The table whose row r is the sum of weights[n] right[b[n]] over the n with a[n] = r."""
    out = np.zeros((rows, right.shape[1]))
    _sums(dense(weights), dense(a, np.int64), dense(right), dense(b, np.int64), out)
    return out
