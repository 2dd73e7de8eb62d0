"""The exact effect of counting noise on t_k0, by summing over the lattice of miscounted outcomes."""

from collections.abc import Iterator

import numpy as np

from .. import kernels
from ..errors import InputError
from ..limits import check_degree, check_matrix, require_memory
from ..model.noise import Noise
from ..model.values import twice_j

_REACH = 6  # standard deviations
_MOST_ADDED_OUTCOMES = 1e6  # pairs of a true and a miscounted m; a sum over so many takes under a second
_BYTES_FOR_AN_OUTCOME = 40  # five arrays of floats are held at once


def _added_levels(sigma_n: float) -> float:
    """By how much the measured 2j can exceed the true one."""
    return float(_REACH * np.sqrt(2) * sigma_n)


def check_counting_noise(two_j: int, sigma_n: float, name: str = "sigma_n") -> None:
    """Refuse a noise that both exceeds the atom number and has too many outcomes to sum over."""
    affordable = _MOST_ADDED_OUTCOMES / (two_j + 1) / _added_levels(1.0)
    largest = max(two_j, int(affordable))
    if sigma_n > largest:
        raise InputError(
            f"{name} = {sigma_n:g} exceeds the atom number, {two_j}, and errors are predicted only up to "
            f"{name} = {largest} at this j. Give the counting noise in atoms, as a standard deviation."
        )


def miscounted_outcomes(two_j: int, noise: Noise, k_max: int, damped: bool) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """For each measured spin: the chances [true m, measured m] of its outcomes, and their t_k0 as [m, k].

    Outcomes are rounded and clipped, and with ``damped`` damped, as the linear estimators do.
    """
    from scipy.special import ndtr

    check_matrix(two_j, "Predicting errors")
    check_counting_noise(two_j, noise.sigma_n)
    outcomes = (two_j + 1) * (two_j + 1 + _added_levels(noise.sigma_n))
    require_memory(_BYTES_FOR_AN_OUTCOME * outcomes, "Predicting errors", "Choose a smaller j or sigma_n.")
    width = noise.sigma_n * np.sqrt(2)  # of the measured 2j
    if width < 1e-6:
        spins, chances = np.array([two_j]), np.ones(1)
    else:
        stride = 2 * int(width / 5) + 1  # odd, to meet both parities; a wide Gaussian needs no finer grid
        steps = int(_REACH * width / stride) + 1
        offsets = stride * np.arange(-steps, steps + 1)
        spins = np.maximum(two_j + offsets, 0)
        chances = ndtr((offsets + 0.5) / width) - ndtr((offsets - 0.5) / width)
    for spin, chance in zip(spins, chances / chances.sum()):
        two_m = np.arange(spin, -spin - 1, -2)
        # The chance that the measured m falls below an edge depends only on the distance of the two.
        distances = (spin - two_j) / 2 - 0.5 + np.arange(two_j, -spin - 1, -1)
        windows = np.lib.stride_tricks.sliding_window_view(ndtr(distances / max(width / 2, 1e-6)), spin + 1)[::-1]
        below = np.hstack([np.ones((two_j + 1, 1)), windows[:, :-1], np.zeros((two_j + 1, 1))])
        alpha = 0.0
        if damped:
            alpha = float(noise.counting_exponent(max(spin / 2, 0.375 * two_j)) + noise.sigma_omega**2 / 4)
        moves = chance * (below[:, :-1] - below[:, 1:])
        yield np.where(moves > 1e-20, moves, 0), kernels.outcome_table(spin, two_m, k_max, alpha)


@kernels.single_threaded_blas()
def miscounted_coefficients(j: float, noise: Noise, k_max: int) -> np.ndarray:
    """The mean of t_k0 at the miscounted j and m, as [true m, k]: what the paper's number law approximates."""
    outcomes = miscounted_outcomes(twice_j(j), noise, check_degree(k_max), damped=False)
    return np.sum([kernels.matrix_product(chances, table) for chances, table in outcomes], axis=0)
