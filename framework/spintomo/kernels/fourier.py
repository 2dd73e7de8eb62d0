"""Fourier sums over axes on the equator: the sum in the paper's eq. for in-plane backprojection."""

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander

from .compiler import dense, kernel
from .outcomes import fill_gaussian
from .threads import interleave

_NODES = 32  # as many Chebyshev points interpolate exp(i x) to 1e-15 ...
_PHASE_SPAN = 8.0  # ... on |x| up to this
_DAMPING_BANDWIDTH = 8  # a damping with sigma^2 = a + b cos 2 phi adds this times q sqrt|b| to the frequency q
_EXACT_FIT = 1e-14  # relative misfit of sigma^2 that is only rounding
_WORTH_POOLING = 8 * _NODES  # axes, below which the search for crowds costs more than it saves
_AXES_IN_A_BATCH = 512  # keeps the table of waves small, and the products long enough for BLAS
_DEGREES_IN_A_BAND = 64  # a narrow band of degrees skips most of the orders q > k


@kernel
def _fill_waves(first: int, stride: int, phi: np.ndarray, sigma: np.ndarray, out: np.ndarray) -> None:
    """out[q % 2, axis, q // 2] = exp(-i q phi - q^2 sigma^2 / 2) for this thread's axes; later rows are left alone.

    The second term is the paper's eq. for the damping by azimuth noise.
    """
    sizes = np.empty(2 * out.shape[2])
    for axis in range(first, phi.size, stride):
        fill_gaussian(0.5 * sigma[axis] ** 2, 0.0, sizes)
        turn = np.exp(-1j * phi[axis])
        wave = 1.0 + 0j
        for q in range(sizes.size):
            out[q % 2, axis, q // 2] = complex(sizes[q] * wave.real, sizes[q] * wave.imag)
            wave *= turn


def _fit_variance(phi: np.ndarray, sigma: np.ndarray) -> tuple[float, float] | None:
    """a and b such that sigma^2 = a + b cos 2 phi, as for a `Noise`; None if it has another form."""
    if np.ptp(sigma) == 0:
        return sigma[0] ** 2, 0.0
    basis = np.column_stack([np.ones(phi.size), np.cos(2 * phi)])
    a, b = np.linalg.lstsq(basis, sigma**2)[0]
    misfit = np.abs(basis @ [a, b] - sigma**2).max()
    if misfit <= _EXACT_FIT * sigma.max() ** 2:
        return a, b
    return None


def _pooled(sums: np.ndarray, phi: np.ndarray, sigma: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Replace each crowd of angles by _NODES Chebyshev points with the same Fourier sums.

    That needs ascending angles and a sigma^2 that is smooth in phi. Otherwise, or if it would not
    halve the number of axes, the arguments come back as they are.
    """
    variance = _fit_variance(phi, sigma)
    if variance is None or np.any(np.diff(phi) < 0):
        return sums, phi, sigma
    a, b = variance
    highest_frequency = sums.shape[1] * (1 + _DAMPING_BANDWIDTH * np.sqrt(abs(b)))
    half_width = _PHASE_SPAN / highest_frequency
    bins, starts = np.unique(phi // (2 * half_width), return_index=True)
    if 2 * _NODES * bins.size > phi.size:
        return sums, phi, sigma

    nodes = chebpts1(_NODES)
    centres = (2 * bins + 1) * half_width
    axes_in_bin = np.diff(starts, append=phi.size)
    offsets = (phi - np.repeat(centres, axes_in_bin)) / half_width
    lagrange = chebvander(offsets, _NODES - 1) @ np.linalg.inv(chebvander(nodes, _NODES - 1))  # [axis, node]
    crowds = zip(np.split(lagrange, starts[1:]), np.split(sums, starts[1:]))
    pooled_sums = np.concatenate([shares.T @ crowd for shares, crowd in crowds])
    pooled_phi = (centres[:, None] + half_width * nodes).ravel()
    pooled_sigma = np.sqrt(np.maximum(a + b * np.cos(2 * pooled_phi), 0))
    return pooled_sums, pooled_phi, pooled_sigma


def _add_lower_triangle(sums: np.ndarray, waves: np.ndarray, total: np.ndarray) -> None:
    """Add sums.T @ waves to ``total``. What lies above the diagonal is added only in part."""
    sums = np.ascontiguousarray(sums)
    for low in range(0, sums.shape[1], _DEGREES_IN_A_BAND):
        high = min(low + _DEGREES_IN_A_BAND, sums.shape[1])
        product = sums[:, low:high].T @ waves[:, :high].view(float)
        total[low:high, :high] += product.view(complex)


def fourier_sums(sums: np.ndarray, phi: np.ndarray, sigma: np.ndarray | None = None) -> np.ndarray:
    """sum_a sums[a, k] exp(-i q phi_a - q^2 sigma_a^2 / 2) as [k, q], for q <= k with k + q even."""
    if sigma is None:
        sigma = np.zeros(phi.size)
    assert len(sums) == phi.size == sigma.size
    if phi.size > _WORTH_POOLING:
        sums, phi, sigma = _pooled(sums, phi, sigma)

    size = sums.shape[1]
    even_count, odd_count = (size + 1) // 2, size // 2
    by_parity = np.zeros((2, even_count, even_count), complex)  # [k % 2, k // 2, q // 2]
    waves = np.empty((2, min(_AXES_IN_A_BATCH, phi.size), even_count), complex)
    for start in range(0, phi.size, _AXES_IN_A_BATCH):
        batch = slice(start, start + _AXES_IN_A_BATCH)
        count = phi[batch].size
        interleave(_fill_waves, dense(phi[batch]), dense(sigma[batch]), waves, steps=count * size)
        for parity in (0, 1):
            _add_lower_triangle(sums[batch, parity::2], waves[parity, :count], by_parity[parity])

    out = np.zeros((size, size), complex)
    out[::2, ::2] = np.tril(by_parity[0])
    out[1::2, 1::2] = np.tril(by_parity[1, :odd_count, :odd_count])
    return out
