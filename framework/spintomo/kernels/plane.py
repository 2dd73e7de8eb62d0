"""Axes on the equator: rotation elements, and overlaps on a hemisphere."""

import numpy as np

from .rotation import real_product


def _central_binomials(count: int) -> np.ndarray:
    """binomial(2n, n) / 4^n for n < count."""
    n = np.arange(1, count)
    return np.concatenate([[1.0], np.cumprod((2 * n - 1) / (2 * n))])


def _equator_column(k: np.ndarray, q: np.ndarray | int, binomials: np.ndarray) -> np.ndarray:
    """d^k_q0(pi/2) where k + q is even."""
    half_sum = (k + q) // 2
    half_difference = (k - q) // 2
    sign = np.where(half_sum % 2 == 0, 1, -1)
    return sign * np.sqrt(binomials[half_sum] * binomials[half_difference])


def equator_elements(k_max: int) -> np.ndarray:
    """d^k_q0(pi/2) as [k, q]: zero for odd k + q. The in-plane filter is its inverse square."""
    out = np.zeros((k_max + 1, k_max + 1), order="F")
    binomials = _central_binomials(k_max + 1)
    for q in range(k_max + 1):
        out[q::2, q] = _equator_column(np.arange(q, k_max + 1, 2), q, binomials)
    return out


def overlap_block(k_max: int, q: int) -> np.ndarray:
    """The overlaps Upsilon^q_kk' with rows k = q+1, q+3, ... and columns k' = q, q+2, ...

    Green's identity reduces each to the slope of one harmonic and the value of the other on the
    equator. That equals the paper's eq. for the overlap integrals, and needs no factorials.
    """
    odd, even = np.arange(q + 1, k_max + 1, 2), np.arange(q, k_max + 1, 2)
    binomials = _central_binomials(k_max + 2)
    value = np.sqrt(2 * even + 1) * _equator_column(even, q, binomials)
    slope = np.sqrt((2 * odd + 1.0) * (odd**2 - q**2)) * _equator_column(odd - 1, q, binomials)
    return np.outer(slope, value) / np.subtract.outer(odd * (odd + 1), even * (even + 1))


def complete_hemisphere(values: np.ndarray, sign: int) -> np.ndarray:
    """Add to the even multipoles the odd ones of a function that lives where sign * z > 0.

    This is the paper's eq. for the multipoles on the northern hemisphere. The denominators of
    `overlap_block` do not depend on q, so one product serves every order.
    """
    k = np.arange(len(values))[:, None]
    q = k.T
    elements = equator_elements(len(values) - 1)
    elements_of_degree_below = np.roll(elements, 1, axis=0)
    slopes = np.sqrt((2 * k + 1.0) * np.maximum(k**2 - q**2, 0)) * elements_of_degree_below
    on_equator = np.sqrt(2 * k + 1) * elements * values
    eigenvalues = k * (k + 1.0)
    gaps = eigenvalues - eigenvalues.T
    inverse_gaps = np.divide(1, gaps, out=gaps, where=gaps != 0)
    return values + sign * slopes * real_product(inverse_gaps, on_equator)
