"""The sum over orders that ends a Wigner synthesis."""

import numpy as np

from .. import kernels


def _points_per_turn(phis: np.ndarray) -> int:
    """N if the angles advance by 2 pi / N each, else 0."""
    if phis.size < 32 or (phis[-1] - phis[0]) < np.pi / 2:
        return 0
    count = round(2 * np.pi * (phis.size - 1) / (phis[-1] - phis[0]))
    if count and np.abs(phis - phis[0] - 2 * np.pi / count * np.arange(phis.size)).max() < 1e-14:
        return count
    return 0


def sum_orders(rings: np.ndarray, phis: np.ndarray) -> np.ndarray:
    """Re(c_0 + 2 sum_q c_q exp(i q phi)) for each row c of ``rings``, which is overwritten."""
    orders = np.arange(rings.shape[1])
    count = _points_per_turn(phis)
    if count <= 2 * orders[-1]:
        waves = np.exp(-1j * np.outer(phis, orders)) * np.where(orders, 2, 1)
        return rings.view(float) @ waves.view(float).T
    from scipy.fft import irfft

    if phis[0]:
        rings *= np.exp(1j * orders * phis[0])
    grid = irfft(rings, count, norm="forward", workers=kernels.thread_count(3.0 * len(rings) * count))
    return grid if count == phis.size else grid[:, np.arange(phis.size) % count]
