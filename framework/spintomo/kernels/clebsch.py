"""Clebsch-Gordan coefficients t_kq^{jmm'}, and the transform between a matrix and its multipoles.

The paper's eq. for t_kq^{jmm'} defines them as (-1)^(j-m-q) <j, m; j, -m' | k, q>.
For fixed q and mu = (m + m')/2 they obey mu t_k = b_{k+1} t_{k+1} + b_k t_{k-1}. Running this
upward from k = q is stable until t_k stops oscillating and starts to decay. From there on the
ratios t_k / t_{k-1} come from a continued fraction, evaluated downward. The cost is proportional
to k_max whatever j is.

A matrix travels as bands: ``bands[q, i]`` is the element in row ``top + i``, column ``top + i + q``.
Row 0 is m = +j. The last q entries of band q lie outside the block, and are not used.
"""

from collections.abc import Iterator

import numpy as np

from .compiler import GROW, HUGE, SHRINK, TINY, dense, inlined, kernel
from .threads import interleave

_NOTHING = 1e-16  # an element of a density matrix that is lost in the rounding of the others
_FORGOTTEN = 1e-9  # decay of t_k over which the fraction's first guess, whose error falls as the square, is lost
_TERMS_IN_A_STEP = 4  # the cost of a transform: half the terms have k < q, and mirror images share the rest


@inlined
def _coupling(two_j: int, q: int, k: int) -> float:
    """b_k of the recurrence."""
    size = two_j + 1.0
    return 0.5 * np.sqrt((1.0 * k - q) * (k + q) * (size - k) * (size + k) / (4.0 * k * k - 1.0))


@kernel
def fill_couplings(two_j: int, q: int, k_max: int, b: np.ndarray, inverse: np.ndarray) -> None:
    """b[k] = b_k and inverse[k] = 1 / b_k for q < k <= k_max <= 2j, and b[q] = 0. Both need k_max + 1 entries."""
    b[q] = 0.0
    for k in range(q + 1, k_max + 1):
        value = _coupling(two_j, q, k)
        b[np.uintp(k)] = value
        inverse[np.uintp(k)] = 1.0 / value


@inlined
def _tail_above(two_j: int, q: int, mu: float, k_max: int) -> float:
    """b_{k+1} t_{k+1} / t_k at k = k_max, where t_k decays, by the continued fraction."""
    last = k_max
    decay = 1.0
    while last < two_j and decay > _FORGOTTEN:
        last += 1
        x = abs(mu) / (2.0 * _coupling(two_j, q, last))
        decay /= x + np.sqrt(max(x * x - 1.0, 0.0))  # the ratio t_{k-1} / t_k if b_k were constant
    tail = 0.0
    for k in range(last, k_max, -1):
        tail = _coupling(two_j, q, k) ** 2 / (mu - tail)
    return tail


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
    """out[k] = t_kq for q <= k <= k_max <= 2j, from t_qq = start * SHRINK**scale.

    ``b`` and ``inverse`` come from `fill_couplings`. The other entries of ``out`` are left alone.
    """
    # Upward, as far as the turning point at which t_k starts to decay.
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
                previous *= SHRINK
                current *= SHRINK
                scale -= 1
    if turn == k_max:
        return

    # Downward to the turning point, leaving the ratio t_k / t_{k-1} in out[k].
    tail = _tail_above(two_j, q, mu, k_max)
    for k in range(k_max, turn, -1):
        here = np.uintp(k)
        out[here] = b[here] / (mu - tail)
        tail = b[here] * out[here]

    # Upward again, multiplying the ratios.
    current = out[turn]
    for k in range(turn + 1, k_max + 1):
        current = current * out[np.uintp(k)] if abs(current) > TINY else 0.0
        out[np.uintp(k)] = current


@kernel
def _advance_starts(two_j: int, top: int, q: int, start: np.ndarray, scale: np.ndarray) -> None:
    """t_qq = start[i] * SHRINK**scale[i] for each row, from its value at q - 1: T_qq is (-J+)^q, normalised.

    Call it for q = 0, 1, 2, ... in turn, with ``scale`` zero at first.
    """
    if q == 0:
        start[:] = 1.0 / np.sqrt(two_j + 1.0)
        return
    ratio = (4.0 * q + 2.0) / (q * (two_j + q + 1.0) * (two_j - q + 1.0))
    for i in range(start.size - q):
        start[i] *= -np.sqrt(ratio * (top + i + q) * (two_j - top - i - q + 1.0))
        if abs(start[i]) < TINY:
            start[i] *= GROW
            scale[i] += 1
        elif abs(start[i]) > HUGE:
            start[i] *= SHRINK
            scale[i] -= 1


@inlined
def _mean_projection(two_j: int, q: int, row: int) -> float:
    """mu = (m + m')/2 of the element of band q in this row."""
    return 0.5 * (two_j - q) - row


@inlined
def _times_real(value: complex, real: float) -> complex:
    """In two multiplications; numba would make ``real`` complex and take four."""
    return complex(value.real * real, value.imag * real)


@inlined
def _add_element(line: np.ndarray, column: np.ndarray, q: int, k_max: int, even: complex, odd: complex) -> None:
    """Add column[k] times ``even`` or ``odd``, by the parity of k - q, to line[k]."""
    for k in range(q, k_max + 1, 2):
        k_even, k_odd = np.uintp(k), np.uintp(k + 1)
        line[k_even] += _times_real(even, column[k_even])
        line[k_odd] += _times_real(odd, column[k_odd])


@inlined
def _sum_degrees(line: np.ndarray, column: np.ndarray, q: int, k_max: int) -> tuple[complex, complex]:
    """The sums of line[k] column[k] over even k - q, and over odd."""
    even = odd = 0j
    for k in range(q, k_max + 1, 2):
        k_even, k_odd = np.uintp(k), np.uintp(k + 1)
        even += _times_real(line[k_even], column[k_even])
        odd += _times_real(line[k_odd], column[k_odd])
    return even, odd


@kernel
def _transform(
    first: int, stride: int, two_j: int, top: int, bands: np.ndarray, values: np.ndarray, to_multipoles: bool
) -> None:
    """The paper's eq. for rho_kq from rho_mm', or its inverse, for this thread's orders q.

    bands   [q, i], complex, with no more bands than rows or than orders in ``values``
    values  [q, k], complex, through k_max <= 2j; zero on entry if it is the result

    The elements at mu and -mu are mirror images. Their t_k differ by (-1)^(k-q), so one column serves both.
    """
    k_max = values.shape[1] - 1
    rows = bands.shape[1]
    b, inverse = np.empty(k_max + 1), np.empty(k_max + 1)
    column = np.zeros(k_max + 2)  # t_kq of one element, with a spare zero, since degrees go in pairs
    line = np.zeros(k_max + 2, np.complex128)  # values[q], likewise
    start, scale = np.empty(rows), np.zeros(rows, np.int64)
    for q in range(bands.shape[0]):
        _advance_starts(two_j, top, q, start, scale)
        if q % stride != first:
            continue
        fill_couplings(two_j, q, k_max, b, inverse)
        for k in range(q, k_max + 1):
            line[k] = values[q, k]

        for i in range(rows - q):
            mirror = two_j - q - 2 * top - i
            has_mirror = 0 <= mirror < rows - q and mirror != i
            if has_mirror and mirror < i:
                continue
            element = bands[q, i]
            mirrored = bands[q, mirror] if has_mirror else 0j
            size = abs(element.real) + abs(element.imag) + abs(mirrored.real) + abs(mirrored.imag)
            if to_multipoles and size < _NOTHING:
                continue
            mu = _mean_projection(two_j, q, top + i)
            fill_column(two_j, q, mu, start[i], scale[i], k_max, b, inverse, column)
            if to_multipoles:
                _add_element(line, column, q, k_max, element + mirrored, element - mirrored)
            else:
                even, odd = _sum_degrees(line, column, q, k_max)
                bands[q, i] = even + odd
                if has_mirror:
                    bands[q, mirror] = even - odd

        if to_multipoles:
            for k in range(q, k_max + 1):
                values[q, k] = line[k]


def _run_transform(two_j: int, top: int, bands: np.ndarray, values: np.ndarray, *, to_multipoles: bool) -> None:
    orders, rows = bands.shape
    assert orders <= len(values) <= two_j + 1
    assert 0 <= top <= two_j + 1 - rows
    steps = bands.size * len(values) / _TERMS_IN_A_STEP
    interleave(_transform, two_j, top, bands, values, to_multipoles, steps=steps)


def bands_to_multipoles(bands: np.ndarray, two_j: int, top: int, k_max: int) -> np.ndarray:
    """rho_kq as [k, q] for k <= k_max <= 2j, of a Hermitian matrix that is zero outside the bands."""
    bands = dense(bands[: k_max + 1], complex)
    values = np.zeros((k_max + 1, k_max + 1), complex)
    _run_transform(two_j, top, bands, values, to_multipoles=True)
    return values.T


def multipoles_to_bands(values: np.ndarray, two_j: int, top: int, rows: int) -> np.ndarray:
    """The bands of the block of ``rows`` levels from ``top`` on; degrees above 2j are left out."""
    values = dense(values[: two_j + 1, : two_j + 1].T, complex)
    bands = np.zeros((min(rows, values.shape[0]), rows), complex)
    _run_transform(two_j, top, bands, values, to_multipoles=False)
    return bands


@kernel
def _fill_table(two_j: int, top: int, q: int, start: np.ndarray, scale: np.ndarray, table: np.ndarray) -> None:
    """table[i, k] = t_kq for k >= q along band q. It advances ``start`` and ``scale`` from q - 1."""
    k_max = table.shape[1] - 1
    b, inverse = np.empty(k_max + 1), np.empty(k_max + 1)
    _advance_starts(two_j, top, q, start, scale)
    fill_couplings(two_j, q, k_max, b, inverse)
    for i in range(table.shape[0]):
        mu = _mean_projection(two_j, q, top + i)
        fill_column(two_j, q, mu, start[i], scale[i], k_max, b, inverse, table[i])


def band_tables(two_j: int, top: int, rows: int, k_max: int) -> Iterator[np.ndarray]:
    """Yield t_kq as [i, k - q] for each band q, for those who transform one block many times."""
    assert k_max <= two_j
    assert 0 <= top <= two_j + 1 - rows
    start, scale = np.empty(rows), np.zeros(rows, np.int64)
    for q in range(min(rows, k_max + 1)):
        table = np.empty((rows - q, k_max + 1))
        _fill_table(two_j, top, q, start, scale, table)
        yield table[:, q:]
