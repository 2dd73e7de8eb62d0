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
def _fill_first_half(
    two_j: int, a: int, start: float, scale: int, ladder: np.ndarray, inverse: np.ndarray, row: np.ndarray
) -> float:
    """Eigenvector a on the levels i <= j, from row[0] = start * SHRINK**scale. Returns its whole squared norm.

    The recurrence is 2 (j - a) v_i = ladder[i] v_{i-1} + ladder[i + 1] v_{i+1}. It runs from the edge
    inward, the direction in which the vector grows. ``inverse`` is 1 / ladder.
    """
    previous, current = 0.0, start
    squared_norm = 0.0
    for i in range(two_j // 2 + 1):
        row[i] = current if scale == 0 else 0.0
        copies = 1.0 if 2 * i == two_j else 2.0  # the level m = 0 is its own mirror image
        squared_norm += row[i] ** 2 * copies
        factor = inverse[i + 1]
        previous, current = current, ((two_j - 2 * a) * factor) * current - (ladder[i] * factor) * previous
        if abs(current) > HUGE:
            previous *= SHRINK
            current *= SHRINK
            scale -= 1
    return squared_norm


@kernel
def _fill_eigenvectors(two_j: int, even: np.ndarray, odd: np.ndarray) -> None:
    """even[a, n] = <m = j - 2n | Jx = j - a> for a <= j, and odd[a, n] the same for m = j - 2n - 1."""
    half = two_j // 2
    ladder, inverse, row = np.zeros((3, half + 2))
    for i in range(1, min(half + 1, two_j) + 1):
        ladder[i] = np.sqrt(i * (two_j - i + 1.0))  # the element of J+ between the levels i and i - 1
        inverse[i] = 1.0 / ladder[i]

    start, scale = _corner_element(two_j)
    for a in range(half + 1):
        if a > 0:  # the first element is sqrt(binomial(2j, a)) / 2^j
            start *= np.sqrt((two_j - a + 1.0) / a)
            if start > HUGE:
                start *= SHRINK
                scale -= 1
        normalisation = 1.0 / np.sqrt(_fill_first_half(two_j, a, start, scale, ladder, inverse, row))
        mirrored = -normalisation if a % 2 else normalisation
        odd[a, half] = 0.0  # which stays so if there is no such level
        for i in range(half + 1):
            (odd if i % 2 else even)[a, i // 2] = normalisation * row[i]
            (odd if (two_j - i) % 2 else even)[a, (two_j - i) // 2] = mirrored * row[i]


def half_basis(two_j: int) -> HalfBasis:
    even, odd = np.empty((2, two_j // 2 + 1, two_j // 2 + 1))
    _fill_eigenvectors(two_j, even, odd)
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
