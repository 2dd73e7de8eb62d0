"""The coefficients t_k0^{jmm} of measured outcomes, one by one or summed over each axis."""

import numpy as np

from .clebsch import fill_column, fill_couplings
from .compiler import dense, kernel
from .threads import thread_count, thread_map


@kernel
def fill_gaussian(alpha: float, shift: float, out: np.ndarray) -> None:
    """exp(-alpha k (k + shift)) by products, started afresh often enough to stay accurate."""
    change = np.exp(-2.0 * alpha)
    for start in range(0, out.size, 128):
        value, ratio = np.exp(-alpha * start * (start + shift)), np.exp(-alpha * (2.0 * start + 1.0 + shift))
        for k in range(start, min(start + 128, out.size)):
            out[k] = value
            value, ratio = (value * ratio, ratio * change) if value > 1e-60 else (0.0, 0.0)


@kernel
def _sum_outcomes(
    bounds: np.ndarray,
    rows: np.ndarray,
    two_j: np.ndarray,
    two_m: np.ndarray,
    weight: np.ndarray,
    alpha: np.ndarray,
    out: np.ndarray,
) -> None:
    size = out.shape[1]
    b, inverse, column, damping = np.empty(size), np.empty(size), np.empty(size), np.empty(size)
    last_two_j, last_alpha = -1, -1.0
    zero = np.int64(0)  # a literal would compile the callees a second time
    for group in range(bounds.size - 1):
        total = out[group]
        for position in range(bounds[group], bounds[group + 1]):
            n = rows[position]
            k_max = min(size - 1, two_j[n])
            if two_j[n] != last_two_j:
                last_two_j = two_j[n]
                fill_couplings(last_two_j, zero, k_max, b, inverse)
            if alpha[n] != last_alpha:
                last_alpha = alpha[n]
                fill_gaussian(last_alpha, 1.0, damping)
            start = 1.0 / np.sqrt(last_two_j + 1.0)
            fill_column(last_two_j, zero, 0.5 * two_m[n], start, zero, k_max, b, inverse, column)
            share = weight[n]
            for k in range(k_max + 1):
                total[k] += share * damping[k] * column[k]


def outcome_sums(
    bounds: np.ndarray,
    rows: np.ndarray,
    two_j: np.ndarray,
    two_m: np.ndarray,
    weight: np.ndarray,
    alpha: np.ndarray,
    k_max: int,
) -> np.ndarray:
    """sum_n weight_n t_k0(j_n, m_n) exp(-alpha_n k (k+1)) as [group, k].

    Group g holds the rows ``rows[bounds[g]:bounds[g + 1]]``.
    """
    bounds, rows, two_j, two_m = (dense(array, np.int64) for array in (bounds, rows, two_j, two_m))
    weight, alpha = dense(weight), dense(alpha)
    out = np.zeros((bounds.size - 1, k_max + 1))
    threads = thread_count(float(bounds[-1] - bounds[0]) * (k_max + 10))
    cuts = np.searchsorted(bounds, np.linspace(bounds[0], bounds[-1], threads + 1))

    def run(part: int) -> None:
        low, high = cuts[part], cuts[part + 1]
        _sum_outcomes(bounds[low : high + 1], rows, two_j, two_m, weight, alpha, out[low:high])

    thread_map(run, range(threads))
    return out


def outcome_table(
    two_j: np.ndarray | int, two_m: np.ndarray, k_max: int, alpha: np.ndarray | float = 0.0
) -> np.ndarray:
    """t_k0^{jmm} exp(-alpha k (k+1)) as [outcome, k]; zero for k > 2j."""
    count = len(two_m)
    two_j, alpha = np.full(count, two_j), np.full(count, alpha)
    return outcome_sums(np.arange(count + 1), np.arange(count), two_j, two_m, np.ones(count), alpha, k_max)
