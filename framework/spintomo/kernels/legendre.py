"""The recurrence for normalised associated Legendre functions, Y_kq = P_kq(theta) exp(i q phi).

With P_kq = norm[q, k] p_k it reads p_k = step[q, k] cos(theta) p_{k-1} - p_{k-2}. The cosine enters
as 1 - u with u = 2 sin^2(theta/2), since rounding cos(theta) itself costs k^2 ulps near a pole.
Angles are folded into the northern hemisphere first.
"""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from .compiler import GROW, HUGE, SHRINK, TINY, kernel

Y00 = 0.5 / np.sqrt(np.pi)
_SPARE_DEGREES = 2  # a loop that takes degrees in pairs reads this far beyond k_max
_ON_THE_POLE = 1e-60  # a smaller sine could shrink P_qq faster than the rescaling makes up for


@kernel
def _fill_tables(step: np.ndarray, norm: np.ndarray) -> None:
    """Fill both tables, [q, k] of one shape, for k >= q.

    The usual recurrence is P_k = a_k (cos(theta) P_{k-1} - P_{k-2} / a_{k-1}), with
    a_k^2 = (4k^2 - 1) / (k^2 - q^2). The norm absorbs the factor of its last term.
    """
    for q in range(step.shape[0]):
        norm[q, q] = 1.0
        a_below = 0.0
        for k in range(q + 1, step.shape[1]):
            a = np.sqrt((4.0 * k * k - 1.0) / (1.0 * k * k - q * q))
            norm[q, k] = 1.0 if k == q + 1 else norm[q, k - 2] * a / a_below
            step[q, k] = a * norm[q, k - 1] / norm[q, k]
            a_below = a


@lru_cache(maxsize=4)
def recurrence_tables(k_max: int) -> tuple[np.ndarray, np.ndarray]:
    """``step`` and ``norm``, indexed [q, k] through k_max + 2, and zero for k < q."""
    shape = (k_max + 1, k_max + 1 + _SPARE_DEGREES)
    step, norm = np.zeros(shape), np.zeros(shape)
    _fill_tables(step, norm)
    return step, norm


def fold(theta: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For any real angles: 1 - |cos|, sin (with its sign), and whether the cosine is negative."""
    cos, sin = np.cos(theta), np.sin(theta)
    sin[np.abs(sin) < _ON_THE_POLE] = 0.0
    return sin * sin / (1 + np.abs(cos)), sin, cos < 0


@kernel
def _next_degree(
    k: int,
    step: np.ndarray,
    norm: np.ndarray,
    u: np.ndarray,
    sin: np.ndarray,
    sign: np.ndarray,
    state: np.ndarray,
    out: np.ndarray,
) -> None:
    """out[q, axis] = d^k_q0(theta) for q <= k. Call it for k = 0, 1, 2, ... in turn.

    step, norm  [q, k], from `recurrence_tables`
    u, sin      [axis], from `fold`
    sign        [axis], -1 in the southern hemisphere
    state       [3, q, axis], zero at first: p_k of the last even k, of the last odd k, and their scale
    """
    new = state[k % 2]  # holds p_{k-2} until it is overwritten
    old = state[1 - k % 2]
    scale = state[2]
    for a in range(u.size):  # start the order q = k
        if k == 0:
            value = Y00
            scale[k, a] = 0.0
        else:
            value = -np.sqrt(1.0 + 0.5 / k) * sin[a] * old[k - 1, a]
            scale[k, a] = scale[k - 1, a]
        if abs(value) < TINY:
            value *= GROW
            scale[k, a] += 1.0
        new[k, a] = value
    for q in range(k + 1):
        factor = step[q, k]
        size = norm[q, k] / (Y00 * np.sqrt(2.0 * k + 1.0))
        for a in range(u.size):
            if q < k:
                new[q, a] = (factor - factor * u[a]) * old[q, a] - new[q, a]
            if abs(new[q, a]) > HUGE:
                new[q, a] *= SHRINK
                old[q, a] *= SHRINK
                scale[q, a] -= 1.0
            value = new[q, a] * size if scale[q, a] == 0.0 else 0.0
            out[q, a] = value * sign[a] if (k + q) % 2 else value


def rotation_elements(theta: np.ndarray, k_max: int) -> Iterator[np.ndarray]:
    """Yield d^k_q0(theta) = sqrt(4 pi / (2k+1)) P_kq(theta) as [q, axis], for k = 0 ... k_max."""
    u, sin, south = fold(np.asarray(theta, dtype=float))
    sign = np.where(south, -1.0, 1.0)
    step, norm = recurrence_tables(k_max)
    state = np.zeros((3, k_max + 1, u.size))
    for k in range(k_max + 1):
        out = np.empty((k + 1, u.size))
        _next_degree(k, step, norm, u, sin, sign, state, out)
        yield out
