"""Products between chosen rows of two tables, and the adjoint of that.

With the tables s[axis, k] and t_k0[outcome, k], the product is the sum over k in the paper's eq. for
p_m(theta, phi), at only those pairs of an axis and an outcome that were observed.
"""

import numpy as np

from .compiler import dense, kernel


@kernel
def _products(left: np.ndarray, a: np.ndarray, right: np.ndarray, b: np.ndarray, out: np.ndarray) -> None:
    """``left`` and ``right`` are [row, k] of one width; ``a``, ``b`` and ``out`` are [pair]."""
    size = left.shape[1]
    for n in range(a.size):
        x, y = left[a[n]], right[b[n]]
        even = odd = 0.0  # two chains, since each addition must wait for the last
        for k in range(0, size - 1, 2):
            even += x[np.uintp(k)] * y[np.uintp(k)]
            odd += x[np.uintp(k + 1)] * y[np.uintp(k + 1)]
        unpaired = x[size - 1] * y[size - 1] if size % 2 else 0.0
        out[n] = even + odd + unpaired


def pair_products(left: np.ndarray, a: np.ndarray, right: np.ndarray, b: np.ndarray) -> np.ndarray:
    """left[a[n]] . right[b[n]] for each n."""
    assert a.size == b.size
    assert left.shape[1] == right.shape[1]
    out = np.empty(a.size)
    _products(dense(left), dense(a, np.int64), dense(right), dense(b, np.int64), out)
    return out


@kernel
def _sums(weights: np.ndarray, a: np.ndarray, right: np.ndarray, b: np.ndarray, out: np.ndarray) -> None:
    """``right`` and ``out`` are [row, k] of one width; ``weights``, ``a`` and ``b`` are [pair]."""
    for n in range(a.size):
        total = out[a[n]]
        row = right[b[n]]
        weight = weights[n]
        for k in range(row.size):
            total[k] += weight * row[k]


def pair_sums(weights: np.ndarray, a: np.ndarray, right: np.ndarray, b: np.ndarray, rows: int) -> np.ndarray:
    """The table whose row r is the sum of weights[n] right[b[n]] over the n with a[n] = r."""
    assert weights.size == a.size == b.size
    out = np.zeros((rows, right.shape[1]))
    _sums(dense(weights), dense(a, np.int64), dense(right), dense(b, np.int64), out)
    return out
