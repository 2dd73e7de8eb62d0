"""Rotations of a spin j: two phase multiplications and two products with the eigenvectors of Jx."""

import numpy as np

from .compiler import GROW, HUGE, SHRINK, TINY, inlined, kernel
from .measuring import HalfBasis
from .products import matrix_product


@inlined
def _corner_element(two_j: int) -> tuple[float, int]:
    """2^-j, the first element of the first eigenvector, as a mantissa and a scale."""
    mantissa = 1.0
    scale = 0
    for _ in range(two_j):
        mantissa *= np.sqrt(0.5)
        if mantissa < TINY:
            mantissa *= GROW
            scale += 1
    return mantissa, scale


@inlined
def _fill_first_level(two_j: int, mantissas: np.ndarray, scales: np.ndarray) -> None:
    """The first element of each eigenvector a, sqrt(binomial(2j, a)) / 2^j, as mantissas[a] * SHRINK**scales[a]."""
    mantissa, scale = _corner_element(two_j)
    for a in range(mantissas.size):
        if a > 0:
            mantissa *= np.sqrt((two_j - a + 1.0) / a)
        if mantissa > HUGE:
            mantissa *= SHRINK
            scale -= 1
        mantissas[a], scales[a] = mantissa, scale


@kernel
def _fill_corner(two_j: int, corner: np.ndarray, squared_norms: np.ndarray) -> None:
    """corner[i, a] = <m = j - i | Jx = j - a> for i, a <= j. The whole squared norm of each vector is added up.

    The recurrence is 2 (j - a) v_i = below v_{i-1} + above v_{i+1}, with the elements of J+. It runs from the edge
    inward, the direction in which a vector grows. All vectors advance together, so that no step waits for the last.
    """
    size = len(corner)
    previous, current, scales = np.zeros(size), np.empty(size), np.empty(size)
    twice_the_eigenvalue = two_j - 2.0 * np.arange(size)
    _fill_first_level(two_j, current, scales)
    for i in range(size):
        below = np.sqrt(i * (two_j - i + 1.0))
        over_above = 1.0 / np.sqrt((i + 1.0) * max(two_j - i, 1))
        copies = 1.0 if 2 * i == two_j else 2.0  # the level m = 0 is its own mirror image
        for a in range(size):
            element = current[a] if scales[a] == 0 else 0.0
            corner[i, a] = element
            squared_norms[a] += copies * element**2
            following = (twice_the_eigenvalue[a] * current[a] - below * previous[a]) * over_above
            is_huge = abs(following) > HUGE
            factor = SHRINK if is_huge else 1.0
            previous[a], current[a] = factor * current[a], factor * following
            scales[a] -= 1.0 if is_huge else 0.0


@kernel
def _unfold(two_j: int, norms: np.ndarray, even: np.ndarray, odd: np.ndarray) -> None:
    """even[a, n] = <m = j - 2n | Jx = j - a> for a <= j, and odd[a, n] the same for m = j - 2n - 1.

    On entry ``even`` is the corner. The whole matrix is symmetric, so its rows are eigenvectors too.
    """
    size = len(even)
    whole = np.zeros(2 * size)  # one eigenvector; for a whole j its last entry is no level, and stays zero
    normalisations = 1.0 / norms
    for a in range(size):
        parity = -1.0 if a % 2 else 1.0
        for i in range(size):
            element = even[a, i] * normalisations[i]
            whole[i] = element
            whole[np.uintp(two_j - i)] = parity * element
        for n in range(size):
            even[a, n] = whole[np.uintp(2 * n)]
            odd[a, n] = whole[np.uintp(2 * n + 1)]


def half_basis(two_j: int) -> HalfBasis:
    even, odd = np.empty((2, two_j // 2 + 1, two_j // 2 + 1))
    squared_norms = np.zeros(len(even))
    _fill_corner(two_j, even, squared_norms)
    _unfold(two_j, np.sqrt(squared_norms), even, odd)
    return HalfBasis(two_j, even, odd)


def whole_basis(half: HalfBasis, rows: slice = slice(None)) -> np.ndarray:
    """These rows of the symmetric orthogonal matrix whose row a is the eigenvector of Jx with eigenvalue j - a."""
    two_j = half.two_j
    a = np.arange(two_j + 1)[rows]
    partner = np.minimum(a, two_j - a)
    out = np.empty((a.size, two_j + 1))
    out[:, ::2] = half.even[partner]
    out[:, 1::2] = half.odd[partner, : (two_j + 1) // 2]
    out[a > partner, 1::2] *= -1  # the opposite eigenvalue has the same vector with alternating signs
    return out


def jx_eigenvectors(two_j: int) -> np.ndarray:
    return whole_basis(half_basis(two_j))


def real_product(real: np.ndarray, other: np.ndarray) -> np.ndarray:
    """``real @ other`` for a complex matrix ``other``, at half the cost of promoting ``real``."""
    real_and_imaginary_columns = np.ascontiguousarray(other, dtype=complex).view(float)
    return matrix_product(real, real_and_imaginary_columns).view(complex)


def rotate_kets(kets: np.ndarray, alpha: float, beta: float, gamma: float) -> np.ndarray:
    """exp(-i alpha Jz) exp(-i beta Jy) exp(-i gamma Jz) applied to each column."""
    two_j = kets.shape[0] - 1
    m = (two_j / 2 - np.arange(two_j + 1))[:, None]
    if beta == 0:
        return np.exp(-1j * (alpha + gamma) * m) * kets
    # A rotation about y is one about x, between two quarter turns about z.
    basis = jx_eigenvectors(two_j)
    along_x = real_product(basis, np.exp(-1j * (gamma - np.pi / 2) * m) * kets)
    along_z = real_product(basis, np.exp(-1j * beta * m) * along_x)
    return np.exp(-1j * (alpha + np.pi / 2) * m) * along_z


def rotate_multipoles(values: np.ndarray, alpha: float, beta: float, gamma: float) -> np.ndarray:
    """The multipoles [k, q, ...] of the state after the rotation of `rotate_kets`."""
    out = np.zeros_like(values, dtype=complex)
    for k in range(len(values)):  # a degree turns like a ket of spin k, with the rows q = +k ... -k
        from_zero_up = values[k, : k + 1].reshape(k + 1, -1)
        signs = (-1.0) ** np.arange(1, k + 1)
        negative_orders = from_zero_up[1:].conj() * signs[:, None]
        kets = np.concatenate([from_zero_up[::-1], negative_orders])
        turned = rotate_kets(kets, alpha, beta, gamma)
        out[k, : k + 1] = turned[k::-1].reshape(out[k, : k + 1].shape)
    return out
