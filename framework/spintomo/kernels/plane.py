"""Axes on the equator: rotation elements, Fourier sums, and overlaps on a hemisphere."""

import numpy as np

from .compiler import dense, kernel
from .threads import interleave


def _central_binomials(count: int) -> np.ndarray:
    """binomial(2n, n) / 4^n for n < count."""
    n = np.arange(1, count)
    return np.concatenate([[1.0], np.cumprod((2 * n - 1) / (2 * n))])


def _equator_column(k: np.ndarray, q: np.ndarray | int, binomials: np.ndarray) -> np.ndarray:
    """d^k_q0(pi/2) where k + q is even."""
    half_sum = (k + q) // 2
    return (1 - 2 * (half_sum % 2)) * np.sqrt(binomials[half_sum] * binomials[(k - q) // 2])


def equator_elements(k_max: int) -> np.ndarray:
    """d^k_q0(pi/2) as [k, q]: zero for odd k + q. The in-plane filter is its inverse square."""
    out = np.zeros((k_max + 1, k_max + 1), order="F")
    binomials = _central_binomials(k_max + 1)
    for q in range(k_max + 1):
        out[q::2, q] = _equator_column(np.arange(q, k_max + 1, 2), q, binomials)
    return out


@kernel
def _fill_waves(first: int, stride: int, phi: np.ndarray, sigma: np.ndarray, out: np.ndarray) -> None:
    for a in range(first, phi.size, stride):
        turn, wave = np.exp(-1j * phi[a]), 1.0 + 0j
        size, decay, change = 1.0, np.exp(-0.5 * sigma[a] ** 2), np.exp(-(sigma[a] ** 2))
        for q in range(2 * out.shape[2]):
            out[q & 1, a, q >> 1] = complex(size * wave.real, size * wave.imag)
            wave *= turn
            size, decay = (size * decay, decay * change) if size > 1e-60 else (0.0, 0.0)


def fourier_sums(sums: np.ndarray, phi: np.ndarray, sigma: np.ndarray | None = None) -> np.ndarray:
    """sum_a sums[a, k] exp(-i q phi_a - q^2 sigma_a^2 / 2) as [k, q], for q <= k with k + q even."""
    size = sums.shape[1]
    sigma = np.zeros(phi.size) if sigma is None else sigma
    out = np.zeros((size, size + 1), complex)
    batch, band = 1024, 128
    waves = np.empty((2, min(batch, phi.size), (size + 1) // 2), complex)
    for start in range(0, phi.size, batch):
        rows = slice(start, start + batch)
        count = phi[rows].size
        interleave(_fill_waves, dense(phi[rows]), dense(sigma[rows]), waves, steps=count * size)
        for parity in (0, 1):
            degrees = np.ascontiguousarray(sums[rows, parity::2])
            target = out[parity::2, parity::2]
            for low in range(0, degrees.shape[1], band):  # bands of degrees skip most of q > k
                high = min(low + band, degrees.shape[1])
                product = degrees[:, low:high].T @ waves[parity, :count, :high].view(float)
                target[low:high, :high] += product.view(complex)
    return np.tril(out[:, :size])


def overlap_block(k_max: int, q: int) -> np.ndarray:
    """The overlaps Upsilon^q_kk' with rows k = q+1, q+3, ... and columns k' = q, q+2, ...

    Green's identity reduces each to the slope of one harmonic and the value of the other on the
    equator, which needs no factorials.
    """
    odd, even = np.arange(q + 1, k_max + 1, 2), np.arange(q, k_max + 1, 2)
    binomials = _central_binomials(k_max + 2)
    value = np.sqrt(2 * even + 1) * _equator_column(even, q, binomials)
    slope = np.sqrt((2 * odd + 1.0) * (odd**2 - q**2)) * _equator_column(odd - 1, q, binomials)
    return np.outer(slope, value) / np.subtract.outer(odd * (odd + 1), even * (even + 1))


def complete_hemisphere(values: np.ndarray, sign: int) -> np.ndarray:
    """Add to the even multipoles the odd ones of a function that lives where sign * z > 0."""
    out = values.copy(order="K")
    for q in range(len(values)):
        out[q + 1 :: 2, q] = sign * overlap_block(len(values) - 1, q) @ values[q::2, q]
    return out
