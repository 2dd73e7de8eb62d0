"""The distribution of m along many axes, and draws from it.

A turn by theta is two products with the eigenvectors of Jx, with phases between them. The eigenvectors
for m and -m differ only in the sign of the odd levels. So half of them suffice, if the even and the odd
levels are kept apart: the amplitudes of m and -m are then even + odd and even - odd.
"""

import math
from dataclasses import dataclass

import numpy as np

from .compiler import dense, kernel
from .products import matrix_product


@dataclass(frozen=True, eq=False)
class HalfBasis:
    """The eigenvectors of Jx with m >= 0, as [eigenvector, level], on the ``even`` and on the ``odd`` levels."""

    two_j: int
    even: np.ndarray
    odd: np.ndarray


@kernel
def _turn_about_z(kets: np.ndarray, top: int, phi: np.ndarray, even: np.ndarray, odd: np.ndarray) -> None:
    """``kets`` is [axis or 1, level from ``top``]. ``even`` and ``odd`` are [axis, real or imaginary, level / 2]."""
    for axis in range(phi.size):
        ket = kets[axis if kets.shape[0] > 1 else 0]
        step = complex(math.cos(phi[axis]), -math.sin(phi[axis]))
        phase = 1.0 + 0.0j  # a common phase changes no probability
        for index in range(ket.size):
            amplitude = phase * ket[index]
            level = top + index
            part = odd if level % 2 else even
            part[axis, 0, level // 2 - top // 2] = amplitude.real
            part[axis, 1, level // 2 - top // 2] = amplitude.imag
            phase *= step


@kernel
def _turn_about_x(two_j: int, theta: np.ndarray, even: np.ndarray, odd: np.ndarray) -> None:
    """In place, on [axis, real or imaginary, eigenvector]. Each pair of m and -m then counts twice."""
    for axis in range(theta.size):
        step = complex(math.cos(theta[axis]), -math.sin(theta[axis]))
        phase = 2 * complex(math.cos(two_j * theta[axis] / 2), math.sin(two_j * theta[axis] / 2))
        for a in range(even.shape[2]):
            cos, sin = phase.real, phase.imag
            if 2 * a == two_j:  # m = 0 is its own partner
                cos, sin = 1.0, 0.0
            even_real, even_imaginary = even[axis, 0, a], even[axis, 1, a]
            odd_real, odd_imaginary = odd[axis, 0, a], odd[axis, 1, a]
            even[axis, 0, a] = cos * even_real - sin * odd_imaginary
            even[axis, 1, a] = cos * even_imaginary + sin * odd_real
            odd[axis, 0, a] = cos * odd_real - sin * even_imaginary
            odd[axis, 1, a] = cos * odd_imaginary + sin * even_real
            phase *= step


@kernel
def _square(even: np.ndarray, odd: np.ndarray, are_levels: bool, out: np.ndarray) -> None:
    """out[axis, j - m], from amplitudes [axis, real or imaginary, n] on the levels, or else on the eigenvectors."""
    last = out.shape[1] - 1
    for axis in range(out.shape[0]):
        for n in range(even.shape[2]):
            if are_levels:
                out[axis, 2 * n] = even[axis, 0, n] ** 2 + even[axis, 1, n] ** 2
                if 2 * n < last:
                    out[axis, 2 * n + 1] = odd[axis, 0, n] ** 2 + odd[axis, 1, n] ** 2
            else:
                real, imaginary = even[axis, 0, n], even[axis, 1, n]
                out[axis, n] = (real + odd[axis, 0, n]) ** 2 + (imaginary + odd[axis, 1, n]) ** 2
                out[axis, last - n] = (real - odd[axis, 0, n]) ** 2 + (imaginary - odd[axis, 1, n]) ** 2


def _product(amplitudes: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    axes, parts, size = amplitudes.shape
    return matrix_product(amplitudes.reshape(axes * parts, size), matrix).reshape(axes, parts, -1)


def axis_probabilities(basis: HalfBasis, kets: np.ndarray, top: int, theta: np.ndarray, phi: np.ndarray) -> np.ndarray:
    """p_m as [axis, m] for one ket, or one ket per axis.

    ``kets`` is [level, 1] or [level, axis], and holds the levels from ``top`` on.
    """
    is_on_the_equator = bool(np.all(theta == np.pi / 2))  # a turn about z takes each axis to x, which saves a product
    pairs = slice(top // 2, (top + len(kets) + 1) // 2)
    even, odd = np.zeros((2, theta.size, 2, pairs.stop - pairs.start))
    _turn_about_z(dense(kets.T, complex), top, dense(phi if is_on_the_equator else phi + np.pi / 2), even, odd)
    even, odd = _product(even, basis.even[:, pairs].T), _product(odd, basis.odd[:, pairs].T)
    if not is_on_the_equator:
        _turn_about_x(basis.two_j, dense(theta), even, odd)
        even, odd = _product(even, basis.even), _product(odd, basis.odd)
    probabilities = np.empty((theta.size, basis.two_j + 1))
    _square(even, odd, not is_on_the_equator, probabilities)
    return probabilities


@kernel
def _invert(probabilities: np.ndarray, axis_of_shot: np.ndarray, uniform: np.ndarray, out: np.ndarray) -> None:
    """``probabilities`` is [axis, level]. The other three are [shot], with the shots of an axis together."""
    cumulative = np.empty(probabilities.shape[1])
    for shot in range(out.size):
        if shot == 0 or axis_of_shot[shot] != axis_of_shot[shot - 1]:
            total = 0.0
            for level in range(cumulative.size):
                total += probabilities[axis_of_shot[shot], level]
                cumulative[level] = total
        wanted = uniform[shot] * cumulative[-1]
        low, high = 0, cumulative.size - 1
        while low < high:
            middle = (low + high) // 2
            low, high = (low, middle) if cumulative[middle] > wanted else (middle + 1, high)
        out[shot] = low


def quantiles_of_levels(probabilities: np.ndarray, axis_of_shot: np.ndarray, uniform: np.ndarray) -> np.ndarray:
    """For each shot, the first level at which its axis's cumulative distribution exceeds its ``uniform``."""
    levels = np.empty(uniform.size)
    _invert(dense(probabilities), dense(axis_of_shot, np.int64), dense(uniform), levels)
    return levels
