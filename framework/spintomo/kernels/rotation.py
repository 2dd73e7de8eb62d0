"""Rotations of a spin j: two phase multiplications and two products with the eigenvectors of Jx."""

import numpy as np

from .compiler import GROW, HUGE, SHRINK, TINY, inlined, kernel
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
def _fill_eigenvectors(two_j: int, out: np.ndarray) -> None:
    """out[a, i] = <m = j - i | Jx = j - a>, of shape (2j + 1, 2j + 1). Symmetry gives three quarters of it."""
    half = two_j // 2
    ladder, inverse = np.zeros(half + 2), np.zeros(half + 2)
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
        row = out[a]
        squared_norm = _fill_first_half(two_j, a, start, scale, ladder, inverse, row)
        normalisation = 1.0 / np.sqrt(squared_norm)
        parity = -1.0 if a % 2 else 1.0
        for i in range(half + 1):
            row[i] *= normalisation
            row[two_j - i] = parity * row[i]
        if 2 * a != two_j:  # the opposite eigenvalue has the same vector with alternating signs
            opposite = out[two_j - a]
            for i in range(two_j + 1):
                opposite[i] = -row[i] if i % 2 else row[i]


def jx_eigenvectors(two_j: int) -> np.ndarray:
    """The symmetric orthogonal matrix whose row a is the eigenvector of Jx with eigenvalue j - a."""
    out = np.empty((two_j + 1, two_j + 1))
    _fill_eigenvectors(two_j, out)
    return out


def real_product(real: np.ndarray, other: np.ndarray) -> np.ndarray:
    """``real @ other`` for a complex matrix ``other``, at half the cost of promoting ``real``."""
    real_and_imaginary_columns = np.ascontiguousarray(other, dtype=complex).view(float)
    return matrix_product(real, real_and_imaginary_columns).view(complex)


def _phases(m: np.ndarray, angles: np.ndarray) -> np.ndarray:
    """exp(i m angle) as [m, angle] for descending m, from two short tables of exponentials."""
    width = int(np.sqrt(m.size)) + 1
    coarse = np.exp(1j * np.multiply.outer(m[::width], angles))
    fine = np.exp(-1j * np.multiply.outer(np.arange(width), angles))
    return (coarse[:, None] * fine).reshape(-1, angles.size)[: m.size]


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


def axis_probabilities(basis: np.ndarray, kets: np.ndarray, top: int, theta: np.ndarray, phi: np.ndarray) -> np.ndarray:
    """p_m as [axis, m] for one ket, or one ket per axis. ``basis`` is from `jx_eigenvectors`.

    ``kets`` is [level, 1] or [level, axis], and holds the levels from ``top`` on.
    """
    m = (len(basis) - 1) / 2 - np.arange(len(basis))
    levels = slice(top, top + len(kets))
    if np.all(theta == np.pi / 2):  # a turn about z takes each axis to x, which saves one product
        amplitudes = real_product(basis[levels].T, _phases(m[levels], phi) * kets)
    else:
        along_x = real_product(basis[levels].T, _phases(m[levels], phi + np.pi / 2) * kets)
        along_x *= _phases(m, theta)
        amplitudes = real_product(basis, along_x)
    return (amplitudes.real**2 + amplitudes.imag**2).T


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
