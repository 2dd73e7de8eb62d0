"""The exact effect of counting noise on t_k0, by summing over the lattice of miscounted outcomes."""

from collections.abc import Iterator

import numpy as np

from spintomo import kernels
from spintomo.model.chain.chain import Chain
from spintomo.model.chain.responses import atom_response, plain_counting_sigma
from spintomo.model.noise import Noise
from spintomo.model.values import twice_j
from spintomo.support.errors import InputError
from spintomo.support.limits import check_degree, check_matrix, require_memory
from spintomo.support.notes import SIGMA_N
from spintomo.tomography.outcomes import damping_exponent

CONSUMER = "Predicting errors"
_REACH = 6  # standard deviations
_MOST_ADDED_OUTCOMES = 1e6  # pairs of a true and a miscounted m; a sum over so many takes under a second
_NARROWEST = 1e-6  # rms below which there is no noise
_NEGLIGIBLE_CHANCE = 1e-20  # set to zero, since products with denormal numbers are slow
_BYTES_FOR_AN_OUTCOME = 40  # five arrays of floats are held at once


def _added_levels(sigma_n: float) -> float:
    """By how much the measured 2j can exceed the true one."""
    return float(_REACH * np.sqrt(2) * sigma_n)


def check_counting_noise(two_j: int, sigma_n: float) -> None:
    """Refuse a noise that both exceeds the atom number and has too many outcomes to sum over."""
    affordable = _MOST_ADDED_OUTCOMES / (two_j + 1) / _added_levels(1.0)
    largest = max(two_j, int(affordable))
    if sigma_n > largest:
        raise InputError(
            SIGMA_N
            + (
                f" = {sigma_n:g} exceeds the atom number, {two_j}, and errors are predicted only up to {largest} "
                "at this j. Give the detection noise in atoms, as a standard deviation."
            )
        )


def _measured_spins(two_j: int, sigma_n: float) -> tuple[np.ndarray, np.ndarray]:
    """The values of 2j that miscounting and rounding give, and their chances."""
    from scipy.special import ndtr

    width = sigma_n * np.sqrt(2)
    if width < _NARROWEST:
        return np.array([two_j]), np.ones(1)
    stride = 2 * int(width / 5) + 1  # odd, to meet both parities; a wide Gaussian needs no finer grid
    steps = int(_REACH * width / stride) + 1
    offsets = stride * np.arange(-steps, steps + 1)
    chances = ndtr((offsets + 0.5) / width) - ndtr((offsets - 0.5) / width)
    return np.maximum(two_j + offsets, 0), chances / chances.sum()


def _measured_levels(two_j: int, measured_two_j: int, sigma_n: float) -> np.ndarray:
    """The chances [true m, measured m] after rounding and clipping, for one measured spin."""
    from scipy.special import ndtr

    # The chance that the measured m falls below an edge depends only on the distance of the two.
    distances = (measured_two_j - two_j) / 2 - 0.5 + np.arange(two_j, -measured_two_j - 1, -1)
    below_by_distance = ndtr(distances / max(sigma_n / np.sqrt(2), _NARROWEST))
    below_each_edge = np.lib.stride_tricks.sliding_window_view(below_by_distance, measured_two_j + 1)[::-1]
    below = np.hstack([np.ones((two_j + 1, 1)), below_each_edge[:, :-1], np.zeros((two_j + 1, 1))])
    return below[:, :-1] - below[:, 1:]


def miscounted_outcomes(two_j: int, noise: Noise, k_max: int, damped: bool) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """For each measured spin: the chances [m before counting, measured m] of its outcomes, and their t_k0 as [m, k].

    Outcomes are rounded and clipped, and with ``damped`` damped, as the linear estimators do.
    """
    check_matrix(two_j, CONSUMER)
    sigma_n = plain_counting_sigma(noise, two_j / 2, CONSUMER)
    check_counting_noise(two_j, sigma_n)
    outcomes = (two_j + 1) * (two_j + 1 + _added_levels(sigma_n))
    require_memory(_BYTES_FOR_AN_OUTCOME * outcomes, CONSUMER, "Choose a smaller j or " + SIGMA_N + ".")
    on_equator = Chain.of(noise).true_axes(np.array([np.pi / 2]), np.zeros(1), float(two_j))
    for measured_two_j, chance in zip(*_measured_spins(two_j, sigma_n)):
        chances = chance * _measured_levels(two_j, measured_two_j, sigma_n)
        alpha = damping_exponent(noise.sigma_n, on_equator.sigma_omega, measured_two_j, two_j).item() if damped else 0.0
        two_m = np.arange(measured_two_j, -measured_two_j - 1, -2)
        table = kernels.outcome_table(measured_two_j, two_m, k_max, alpha)
        yield np.where(chances > _NEGLIGIBLE_CHANCE, chances, 0), table


@kernels.single_threaded_blas()
def miscounted_coefficients(j: float, noise: Noise, k_max: int) -> np.ndarray:
    """Return the mean of t_k0 at the miscounted j and m, as [true m, k], which the paper's number law approximates.

    It is for a true spin ``j`` under the ``noise``, through the degree ``k_max``.
    """
    outcomes = miscounted_outcomes(twice_j(j), noise, check_degree(k_max), damped=False)
    means = np.sum([kernels.matrix_product(chances, table) for chances, table in outcomes], axis=0)
    on_each_atom = atom_response(Chain.of(noise).atoms, twice_j(j), CONSUMER)
    return means if on_each_atom is None else on_each_atom.T @ means
