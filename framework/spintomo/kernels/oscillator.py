"""Sums over the bands of a matrix on a few levels: its distributions on a grid, and its Wigner function."""

import math

import numpy as np

from .compiler import dense, kernel
from .rescaling import RESCALE_EVERY, rescale_lanes
from .threads import interleave

_LANES = 64  # radii that advance together


@kernel
def _fill_band_sums(matrix: np.ndarray, waves: np.ndarray, out: np.ndarray) -> None:
    """``matrix`` is [n, n'], ``waves`` is [n, point], and ``out`` is [real or imaginary, q, point]."""
    levels, points = waves.shape
    for q in range(levels):
        real, imaginary = out[0, q], out[1, q]
        for n in range(levels - q):
            element, lower, upper = matrix[n, n + q], waves[n], waves[n + q]
            for point in range(points):
                product = lower[point] * upper[point]
                real[point] += element.real * product
                imaginary[point] += element.imag * product


def band_sums(matrix: np.ndarray, waves: np.ndarray) -> np.ndarray:
    """sum_n matrix[n, n + q] waves[n] waves[n + q], as [real or imaginary, q, point]."""
    assert matrix.shape == (len(waves), len(waves))
    out = np.zeros((2, *waves.shape))
    _fill_band_sums(dense(matrix, complex), dense(waves), out)
    return out


@kernel
def _fill_band_products(weights: np.ndarray, by_point: np.ndarray, out: np.ndarray) -> None:
    """``weights`` is [real or imaginary, q, point], ``by_point`` is [point, n], and ``out`` [the same, q, n]."""
    points, levels = by_point.shape
    for q in range(levels):
        real, imaginary = out[0, q], out[1, q]
        for point in range(points):
            lower, upper = by_point[point], by_point[point, q:]
            of_real, of_imaginary = weights[0, q, point], weights[1, q, point]
            for n in range(upper.size):
                product = lower[n] * upper[n]
                real[n] += of_real * product
                imaginary[n] += of_imaginary * product


def band_products(weights: np.ndarray, by_point: np.ndarray) -> np.ndarray:
    """The adjoint of `band_sums`, as complex bands [q, n]. ``by_point`` is the transpose of its waves."""
    levels = by_point.shape[1]
    assert weights.shape == (2, levels, len(by_point))
    out = np.zeros((2, levels, levels))
    _fill_band_products(dense(weights), dense(by_point), out)
    return out[0] + 1j * out[1]


@kernel
def _fill_radial_parts(first: int, stride: int, bands: np.ndarray, x: np.ndarray, out: np.ndarray) -> None:
    """``bands`` is [q, n], ``x`` = 4 |alpha|^2 is [block, lane], and ``out`` is [q, block, real or imaginary, lane].

    The functions sqrt(n! / (n + q)!) x^(q/2) exp(-x/2) L_n^q(x) follow from their recurrence in n, as a
    mantissa and a scale.
    """
    levels = bands.shape[1]
    previous, current, log_scale, scale = np.empty((4, _LANES))
    for q in range(first, bands.shape[0], stride):
        n = np.arange(levels - q + 1.0)
        coupling = np.sqrt(n * (n + q))
        for block in range(x.shape[0]):
            own, real, imaginary = x[block], out[q, block, 0], out[q, block, 1]
            for lane in range(_LANES):
                log_scale[lane] = (q * math.log(max(own[lane], 1e-300)) - own[lane] - math.lgamma(q + 1.0)) / 2
                scale[lane] = math.exp(log_scale[lane])
                previous[lane], current[lane] = 0.0, 1.0
            for level in range(levels - q):
                element = bands[q, level] * (-1.0 if level % 2 else 1.0)
                centre, backward, inverse = 2.0 * level + 1 + q, coupling[level], 1 / coupling[level + 1]
                for lane in range(_LANES):
                    value = current[lane] * scale[lane]
                    real[lane] += element.real * value
                    imaginary[lane] += element.imag * value
                    following = ((centre - own[lane]) * current[lane] - backward * previous[lane]) * inverse
                    previous[lane] = current[lane]
                    current[lane] = following
                if level % RESCALE_EVERY == 0:
                    rescale_lanes(previous, current, log_scale, scale)


def radial_parts(bands: np.ndarray, radii: np.ndarray) -> np.ndarray:
    """R[q, radius], such that the parity around alpha = radius exp(i phi) is R_0 + 2 Re sum_q R_q exp(i q phi)."""
    padded = np.pad(4 * radii**2, (0, -radii.size % _LANES)).reshape(-1, _LANES)
    out = np.zeros((len(bands), len(padded), 2, _LANES))
    interleave(_fill_radial_parts, dense(bands, complex), dense(padded), out, steps=bands.size * padded.size / 2)
    return (out[:, :, 0] + 1j * out[:, :, 1]).reshape(len(bands), -1)[:, : radii.size]
