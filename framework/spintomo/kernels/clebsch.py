"""Clebsch-Gordan coefficients t_kq^{jmm'}, and the transform between a matrix and its multipoles.

For fixed q and mu = (m + m')/2 they obey mu t_k = b_{k+1} t_{k+1} + b_k t_{k-1}. Running this
upward from k = q is stable until t_k stops oscillating and starts to decay. From there on the
ratios t_k / t_{k-1} come from a continued fraction, evaluated downward. The cost is proportional
to k_max whatever j is.

A matrix travels as bands: ``bands[q, i]`` is the element in row ``top + i``, column ``top + i + q``.
"""

from collections.abc import Iterator

import numpy as np

from .compiler import GROW, HUGE, SHRINK, TINY, dense, inlined, kernel
from .threads import interleave

_NOTHING = 1e-16  # an element of a density matrix that is lost in the rounding of the others


@inlined
def _coupling(two_j: int, q: int, k: int) -> float:
    size = two_j + 1.0
    return 0.5 * np.sqrt((1.0 * k - q) * (k + q) * (size - k) * (size + k) / (4.0 * k * k - 1.0))


@kernel
def fill_couplings(two_j: int, q: int, k_max: int, b: np.ndarray, inverse: np.ndarray) -> None:
    """b_k and 1 / b_k for q < k <= k_max <= 2j."""
    b[q] = 0.0
    for k in range(q + 1, k_max + 1):
        value = _coupling(two_j, q, k)
        b[np.uintp(k)] = value
        inverse[np.uintp(k)] = 1.0 / value


@kernel
def fill_column(
    two_j: int,
    q: int,
    mu: float,
    start: float,
    scale: int,
    k_max: int,
    b: np.ndarray,
    inverse: np.ndarray,
    out: np.ndarray,
) -> None:
    """out[k] = t_kq for q <= k <= k_max <= 2j, from t_qq = start * SHRINK**scale."""
    previous, current = 0.0, start
    out[q] = start if scale == 0 else 0.0
    turn = k_max
    for k in range(q, k_max):
        here, above = np.uintp(k), np.uintp(k + 1)
        if b[here] + b[above] < abs(mu) and b[above] < b[here]:
            turn = k
            break
        previous, current = current, (mu * inverse[above]) * current - (b[here] * inverse[above]) * previous
        if scale == 0:
            out[above] = current
        else:
            out[above] = 0.0
            if abs(current) > HUGE:
                previous, current, scale = previous * SHRINK, current * SHRINK, scale - 1
    if turn == k_max:
        return

    last, decay = k_max, 1.0  # start so far up that the fraction's first guess is forgotten
    while last < two_j and decay > 1e-9:
        last += 1
        x = abs(mu) / (2.0 * _coupling(two_j, q, last))
        decay /= x + np.sqrt(max(x * x - 1.0, 0.0))
    tail = 0.0
    for k in range(last, k_max, -1):
        tail = _coupling(two_j, q, k) ** 2 / (mu - tail)
    for k in range(k_max, turn, -1):
        here = np.uintp(k)
        out[here] = b[here] / (mu - tail)
        tail = b[here] * out[here]
    current = out[turn]
    for k in range(turn + 1, k_max + 1):
        current = current * out[np.uintp(k)] if abs(current) > TINY else 0.0
        out[np.uintp(k)] = current


@kernel
def _advance_starts(two_j: int, top: int, q: int, start: np.ndarray, scale: np.ndarray) -> None:
    """t_qq for each row from its value at q - 1: T_qq is (-J+)^q, normalised."""
    if q == 0:
        start[:] = 1.0 / np.sqrt(two_j + 1.0)
        return
    ratio = (4.0 * q + 2.0) / (q * (two_j + q + 1.0) * (two_j - q + 1.0))
    for i in range(start.size - q):
        start[i] *= -np.sqrt(ratio * (top + i + q) * (two_j - top - i - q + 1.0))
        if abs(start[i]) < TINY:
            start[i], scale[i] = start[i] * GROW, scale[i] + 1
        elif abs(start[i]) > HUGE:
            start[i], scale[i] = start[i] * SHRINK, scale[i] - 1


@kernel
def _transform(
    first: int, stride: int, two_j: int, top: int, bands: np.ndarray, values: np.ndarray, forward: bool
) -> None:
    k_max, rows = values.shape[1] - 1, bands.shape[1]
    b, inverse, column = np.empty(k_max + 1), np.empty(k_max + 1), np.zeros(k_max + 2)
    line = np.zeros(k_max + 2, np.complex128)
    start, scale = np.empty(rows), np.zeros(rows, np.int64)
    for q in range(bands.shape[0]):
        _advance_starts(two_j, top, q, start, scale)
        if q % stride != first:
            continue
        fill_couplings(two_j, q, k_max, b, inverse)
        for k in range(q, k_max + 1):
            line[k] = values[q, k]
        for i in range(rows - q):
            mirror = two_j - q - 2 * top - i  # the element with -mu: t_k changes by (-1)^(k-q)
            paired = 0 <= mirror < rows - q and mirror != i
            if paired and mirror < i:
                continue
            other = bands[q, mirror] if paired else 0j
            if forward and abs(bands[q, i].real) + abs(bands[q, i].imag) + abs(other.real) + abs(other.imag) < _NOTHING:
                continue
            fill_column(two_j, q, 0.5 * (two_j - q) - top - i, start[i], scale[i], k_max, b, inverse, column)
            even, odd = (bands[q, i] + other, bands[q, i] - other) if forward else (0j, 0j)
            for k in range(q, k_max + 1, 2):
                k0, k1 = np.uintp(k), np.uintp(k + 1)
                if forward:
                    line[k0] += complex(even.real * column[k0], even.imag * column[k0])
                    line[k1] += complex(odd.real * column[k1], odd.imag * column[k1])
                else:
                    even += complex(line[k0].real * column[k0], line[k0].imag * column[k0])
                    odd += complex(line[k1].real * column[k1], line[k1].imag * column[k1])
            if not forward:
                bands[q, i] = even + odd
                if paired:
                    bands[q, mirror] = even - odd
        if forward:
            for k in range(q, k_max + 1):
                values[q, k] = line[k]


def bands_to_multipoles(bands: np.ndarray, two_j: int, top: int, k_max: int) -> np.ndarray:
    """rho_kq as [k, q] for k <= k_max <= 2j, of a Hermitian matrix that is zero outside the bands."""
    bands = dense(bands[: k_max + 1], complex)
    values = np.zeros((k_max + 1, k_max + 1), complex)
    interleave(_transform, two_j, top, bands, values, True, steps=bands.size * k_max / 4)
    return values.T


def multipoles_to_bands(values: np.ndarray, two_j: int, top: int, rows: int) -> np.ndarray:
    """The bands of the block of ``rows`` levels from ``top`` on; degrees above 2j are left out."""
    values = dense(values[: two_j + 1, : two_j + 1].T, complex)
    bands = np.zeros((min(rows, values.shape[0]), rows), complex)
    interleave(_transform, two_j, top, bands, values, False, steps=bands.size * values.shape[1] / 4)
    return bands


@kernel
def _fill_table(two_j: int, top: int, q: int, start: np.ndarray, scale: np.ndarray, table: np.ndarray) -> None:
    k_max = table.shape[1] - 1
    b, inverse = np.empty(k_max + 1), np.empty(k_max + 1)
    _advance_starts(two_j, top, q, start, scale)
    fill_couplings(two_j, q, k_max, b, inverse)
    for i in range(table.shape[0]):
        fill_column(two_j, q, 0.5 * (two_j - q) - top - i, start[i], scale[i], k_max, b, inverse, table[i])


def band_tables(two_j: int, top: int, rows: int, k_max: int) -> Iterator[np.ndarray]:
    """Yield t_kq as [i, k - q] for each band q, for those who transform one block many times."""
    start, scale = np.empty(rows), np.zeros(rows, np.int64)
    for q in range(min(rows, k_max + 1)):
        table = np.empty((rows - q, k_max + 1))
        _fill_table(two_j, top, q, start, scale, table)
        yield table[:, q:]
