"""Axes on the equator: rotation elements, Fourier sums, and overlaps on a hemisphere."""

import numpy as np

from .compiler import dense, kernel
from .outcomes import fill_gaussian
from .rotation import real_product
from .threads import interleave

_NODES, _PHASE_SPAN = 32, 8.0  # as many points interpolate exp(i x) on |x| <= 8 to 1e-15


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
    sizes = np.empty(2 * out.shape[2])
    for a in range(first, phi.size, stride):
        turn, wave = np.exp(-1j * phi[a]), 1.0 + 0j
        fill_gaussian(0.5 * sigma[a] ** 2, 0.0, sizes)
        for q in range(sizes.size):
            out[q & 1, a, q >> 1] = complex(sizes[q] * wave.real, sizes[q] * wave.imag)
            wave *= turn


def _pooled(sums: np.ndarray, phi: np.ndarray, sigma: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Replace each crowd of ascending angles by _NODES Chebyshev points with the same Fourier sums.

    That needs sigma^2 to be a smooth function of phi. Those of a `Noise` are, being a + b cos 2 phi.
    """
    basis = np.column_stack([np.ones(phi.size), np.cos(2 * phi)])
    a, b = np.linalg.lstsq(basis, sigma**2)[0] if np.ptp(sigma) else (sigma[0] ** 2, 0.0)
    half = _PHASE_SPAN / (sums.shape[1] * (1 + 8 * np.sqrt(abs(b))))
    bins, starts = np.unique(phi // (2 * half), return_index=True)
    smooth = np.abs(basis @ [a, b] - sigma**2).max() <= 1e-14 * sigma.max() ** 2
    if 2 * _NODES * bins.size > phi.size or not smooth or np.any(np.diff(phi) < 0):
        return sums, phi, sigma
    nodes, centres = np.polynomial.chebyshev.chebpts1(_NODES), (2 * bins + 1) * half
    vander = np.polynomial.chebyshev.chebvander
    offsets = (phi - np.repeat(centres, np.diff(starts, append=phi.size))) / half
    lagrange = vander(offsets, _NODES - 1) @ np.linalg.inv(vander(nodes, _NODES - 1))
    pooled = np.concatenate([w.T @ s for w, s in zip(np.split(lagrange, starts[1:]), np.split(sums, starts[1:]))])
    angles = (centres[:, None] + half * nodes).ravel()
    return pooled, angles, np.sqrt(np.maximum(a + b * np.cos(2 * angles), 0))


def fourier_sums(sums: np.ndarray, phi: np.ndarray, sigma: np.ndarray | None = None) -> np.ndarray:
    """sum_a sums[a, k] exp(-i q phi_a - q^2 sigma_a^2 / 2) as [k, q], for q <= k with k + q even."""
    size = sums.shape[1]
    sigma = np.zeros(phi.size) if sigma is None else sigma
    if phi.size > 8 * _NODES:
        sums, phi, sigma = _pooled(sums, phi, sigma)
    parts = np.zeros((2, (size + 1) // 2, (size + 1) // 2), complex)
    batch, band = 512, 64
    waves = np.empty((2, min(batch, phi.size), (size + 1) // 2), complex)
    for start in range(0, phi.size, batch):
        rows = slice(start, start + batch)
        count = phi[rows].size
        interleave(_fill_waves, dense(phi[rows]), dense(sigma[rows]), waves, steps=count * size)
        for parity in (0, 1):
            degrees = np.ascontiguousarray(sums[rows, parity::2])
            for low in range(0, degrees.shape[1], band):  # bands of degrees skip most of q > k
                high = min(low + band, degrees.shape[1])
                product = degrees[:, low:high].T @ waves[parity, :count, :high].view(float)
                parts[parity, low:high, :high] += product.view(complex)
    out = np.zeros((size, size), complex)
    out[::2, ::2], out[1::2, 1::2] = np.tril(parts[0]), np.tril(parts[1, : size // 2, : size // 2])
    return out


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
    """Add to the even multipoles the odd ones of a function that lives where sign * z > 0.

    The denominators of `overlap_block` do not depend on q, so one product serves every order.
    """
    k, elements = np.arange(len(values))[:, None], equator_elements(len(values) - 1)
    slopes = np.sqrt((2 * k + 1.0) * np.maximum(k**2 - k.T**2, 0)) * np.roll(elements, 1, axis=0)
    gaps = k * (k + 1.0) - (k * (k + 1.0)).T
    inverse_gaps = np.divide(1, gaps, out=gaps, where=gaps != 0)
    return values + sign * slopes * real_product(inverse_gaps, np.sqrt(2 * k + 1) * elements * values)
