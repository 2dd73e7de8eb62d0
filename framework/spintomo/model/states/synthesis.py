"""The sum over orders that ends a Wigner synthesis."""

import numpy as np

from spintomo import kernels

_FEWEST_POINTS_FOR_FFT = 32  # a shorter ring is summed directly as quickly
_SHORTEST_ARC_FOR_FFT = np.pi / 2  # the transform computes the whole turn, however little is wanted
_EVEN_SPACING = 1e-14  # radians of rounding in a grid from linspace
_RINGS_IN_A_BATCH = 32  # so that a batch stays in the cache from its gathering to its transform
_STEPS_FOR_A_POINT = 3.0  # the cost of the transform, by which the threads are counted


def _points_per_turn(phis: np.ndarray) -> int | None:
    """N if the angles advance by 2 pi / N each, and are worth a Fourier transform."""
    arc = phis[-1] - phis[0]
    if phis.size < _FEWEST_POINTS_FOR_FFT or arc < _SHORTEST_ARC_FOR_FFT:
        return None
    count = round(2 * np.pi * (phis.size - 1) / arc)
    if count == 0:
        return None
    deviations = phis - phis[0] - 2 * np.pi / count * np.arange(phis.size)
    return count if np.abs(deviations).max() < _EVEN_SPACING else None


def _sum_directly(rings: np.ndarray, phis: np.ndarray) -> np.ndarray:
    q = np.arange(rings.shape[1])
    conjugate_waves = np.exp(-1j * np.outer(phis, q)) * np.where(q == 0, 1, 2)
    return rings.view(float) @ conjugate_waves.view(float).T  # Re(a conj(b)) = Re a Re b + Im a Im b


def _sum_by_fft(rings: "kernels.RingSums", phis: np.ndarray, points_per_turn: int) -> np.ndarray:
    from scipy.fft import irfft

    out = np.empty((rings.angles, phis.size))
    wanted = slice(phis.size) if phis.size <= points_per_turn else np.arange(phis.size) % points_per_turn

    def transform_batch(first: int) -> None:
        batch = slice(first, first + _RINGS_IN_A_BATCH)
        coefficients = rings.of_angles(batch, points_per_turn // 2 + 1)
        if phis[0] != 0:
            coefficients *= np.exp(1j * np.arange(coefficients.shape[1]) * phis[0])
        out[batch] = irfft(coefficients, points_per_turn, norm="forward")[:, wanted]

    steps = _STEPS_FOR_A_POINT * rings.angles * points_per_turn
    kernels.thread_map(transform_batch, range(0, rings.angles, _RINGS_IN_A_BATCH), steps)
    return out


def on_a_grid(values: np.ndarray, thetas: np.ndarray, phis: np.ndarray) -> np.ndarray:
    """Re(c_0 + 2 sum_q c_q exp(i q phi)) as [theta, phi], where c_q = sum_k values[k, q] P_kq(theta)."""
    highest_order = len(values) - 1
    points_per_turn = _points_per_turn(phis)
    if points_per_turn is None or points_per_turn <= 2 * highest_order:
        return _sum_directly(kernels.synthesize(values, thetas), phis)
    return _sum_by_fft(kernels.RingSums(values, thetas), phis, points_per_turn)
