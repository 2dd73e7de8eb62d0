"""Rotations of a spin j: two phase multiplications and two products with the eigenvectors of Jx."""

import numpy as np

from .compiler import GROW, HUGE, SHRINK, TINY, kernel
from .products import matrix_product


@kernel
def _fill_eigenvectors(two_j: int, out: np.ndarray) -> None:
    half = two_j // 2
    ladder, inverse = np.zeros(half + 2), np.zeros(half + 2)
    for i in range(1, min(half + 1, two_j) + 1):
        ladder[i] = np.sqrt(i * (two_j - i + 1.0))
        inverse[i] = 1.0 / ladder[i]
    start, start_scale = 1.0, 0  # sqrt(binomial(2j, a)) / 2^j
    for _ in range(two_j):
        start *= np.sqrt(0.5)
        if start < TINY:
            start, start_scale = start * GROW, start_scale + 1
    for a in range(half + 1):
        if a > 0:
            start *= np.sqrt((two_j - a + 1.0) / a)
            if start > HUGE:
                start, start_scale = start * SHRINK, start_scale - 1
        row, opposite = out[a], out[two_j - a]
        previous, current, scale, norm = 0.0, start, start_scale, 0.0
        for i in range(half + 1):  # from the edge inward, the direction in which the vector grows
            row[i] = current if scale == 0 else 0.0
            norm += row[i] ** 2 * (1.0 if 2 * i == two_j else 2.0)
            factor = inverse[i + 1]
            previous, current = (current, ((two_j - 2 * a) * factor) * current - (ladder[i] * factor) * previous)
            if abs(current) > HUGE:
                previous, current, scale = previous * SHRINK, current * SHRINK, scale - 1
        size, sign = 1.0 / np.sqrt(norm), -1.0 if a % 2 else 1.0
        for i in range(half + 1):
            row[i] *= size
            row[two_j - i] = sign * row[i]
        if 2 * a != two_j:
            for i in range(two_j + 1):
                opposite[i] = -row[i] if i % 2 else row[i]


def jx_eigenvectors(two_j: int) -> np.ndarray:
    """The symmetric orthogonal matrix whose row a is the eigenvector of Jx with eigenvalue j - a."""
    out = np.empty((two_j + 1, two_j + 1))
    _fill_eigenvectors(two_j, out)
    return out


def real_product(real: np.ndarray, other: np.ndarray) -> np.ndarray:
    """``real @ other`` for a complex matrix ``other``, at half the cost of promoting ``real``."""
    return matrix_product(real, np.ascontiguousarray(other, dtype=complex).view(float)).view(complex)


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
    basis = jx_eigenvectors(two_j)
    along_x = real_product(basis, np.exp(-1j * (gamma - np.pi / 2) * m) * kets)
    return np.exp(-1j * (alpha + np.pi / 2) * m) * real_product(basis, np.exp(-1j * beta * m) * along_x)


def axis_probabilities(basis: np.ndarray, kets: np.ndarray, top: int, theta: np.ndarray, phi: np.ndarray) -> np.ndarray:
    """p_m as [axis, m] for one ket, or one ket per axis, given on the levels from ``top`` on."""
    m = (len(basis) - 1) / 2 - np.arange(len(basis))
    levels = slice(top, top + len(kets))
    if np.all(theta == np.pi / 2):
        amplitudes = real_product(basis[levels].T, _phases(m[levels], phi) * kets)
    else:
        along_x = real_product(basis[levels].T, _phases(m[levels], phi + np.pi / 2) * kets)
        along_x *= _phases(m, theta)
        amplitudes = real_product(basis, along_x)
    return (amplitudes.real**2 + amplitudes.imag**2).T


def rotate_multipoles(values: np.ndarray, alpha: float, beta: float, gamma: float) -> np.ndarray:
    """The multipoles [k, q, ...] of the state after the rotation of `rotate_kets`."""
    out = np.zeros_like(values, dtype=complex)
    for k in range(len(values)):
        row = values[k, : k + 1].reshape(k + 1, -1)
        negative = row[1:].conj() * (-1.0) ** np.arange(1, k + 1)[:, None]
        turned = rotate_kets(np.concatenate([row[::-1], negative]), alpha, beta, gamma)
        out[k, : k + 1] = turned[k::-1].reshape(out[k, : k + 1].shape)
    return out
