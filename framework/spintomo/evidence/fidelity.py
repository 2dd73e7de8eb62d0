"""The fidelity to a pure target, straight from the counts."""

from dataclasses import dataclass, replace

import numpy as np

from ..chain.calibration import shifted_noises
from ..errors import InputError
from ..limits import MAX_DEGREE
from ..model.mixture import Mixture
from ..model.multipoles import Multipoles
from ..model.noise import Noise
from ..model.shots import Shots
from ..moments.betting import tail_free_p_value
from ..moments.statistic import Statistic, sigmas_for
from .blocks import total_spins
from .cells import Cells, Readings, weighted_frequencies
from .projector_weights import ProjectorWeights, bias_range, projector_weights

CONSUMER = "The fidelity"
_NEARLY_INFINITE = 1e12  # shots on each axis that stand for infinite data, in the choice of the weights
_GRID_STEPS_PER_WIDTH = 4  # of a coherent state, in the search for the nearest one
_REFINEMENTS = 6


@dataclass(frozen=True, eq=False)
class CountedFidelity:
    """``selected`` is the fidelity among the ``survivors``, the share of the shots with the target's atom number.

    ``whole`` counts the others as zero. No product state has more than ``separable``.
    """

    whole: Statistic
    selected: Statistic
    survivors: float
    separable: float
    tail_free_p_value: float | None


def nearest_coherent_overlap(target: Multipoles, j: float) -> float:
    """The largest fidelity of any product state to a symmetric pure one. A coherent state reaches it."""
    husimi = target.husimi(j)
    points = int(_GRID_STEPS_PER_WIDTH * np.pi * np.sqrt(2 * j + 1)) + 2
    thetas, phis = np.linspace(0, np.pi, points), np.linspace(0, 2 * np.pi, 2 * points)
    values = husimi.wigner(thetas, phis)
    best = float(values.max())
    for flat_index in np.argsort(-values, axis=None)[: 4 * points : points // 2]:  # several peaks may nearly tie
        row, column = np.unravel_index(flat_index, values.shape)
        theta, phi, reach = thetas[row], phis[column], np.pi / points
        for _ in range(_REFINEMENTS):
            offsets = np.linspace(-reach, reach, 9)
            near = husimi.wigner(theta + offsets, phi + offsets)
            row, column = np.unravel_index(np.argmax(near), near.shape)
            theta, phi, reach = theta + offsets[row], phi + offsets[column], reach / 3
        best = max(best, float(near.max()))
    return min(best, 1.0)


def _surviving_counts(readings: Readings, j: float) -> np.ndarray:
    """The count of each row if it has the target's atom number, else zero."""
    if readings.knows_each_spin:
        count = readings.count * readings.has_spin(j)
        if not count.any():
            raise InputError(
                f"No shot has the target's {2 * j:g} atoms. Make the target at j = {readings.commonest_j:g}."
            )
        return count
    if readings.spin_varies:
        raise InputError(
            "The atom number varies and is not counted exactly, so the shots with the target's cannot be selected. "
            "Shots with other atom numbers are other states."
        )
    error_of_mean = np.sqrt(np.mean(readings.counted.j_variance) / readings.count.sum())
    if abs(readings.mean_j - j) > 0.25 + 5 * error_of_mean:
        raise InputError(f"The shots have j = {readings.mean_j:.6g}, and the target j = {j:g}. Make them agree.")
    return readings.count


def _calibration_error(
    shots: Shots,
    noise: Noise,
    cells: Cells,
    count: np.ndarray,
    found: ProjectorWeights,
    target: Multipoles,
    symmetric: bool,
) -> float:
    """A wrong noise changes what the weights measure, by no more than the eigenvalues of that change allow."""

    def value_and_range(noise: Noise) -> np.ndarray:
        other = Cells.of(Readings.of(shots, noise, CONSUMER), cells.two_j / 2, CONSUMER, edges=cells.edges)
        if other.theta.size != cells.theta.size:
            raise InputError(
                "The error of an effect changes which axes coincide. List each axis in one direction only."
            )
        value = weighted_frequencies(found.weights, other.histogram(count), infinite=True).value
        return value - np.array(bias_range(other, found.weights, target, symmetric))

    sides_by_value = shifted_noises(noise)
    if not sides_by_value:
        return 0.0
    centre = value_and_range(noise)
    shifts = [max(np.abs(value_and_range(side) - centre).max() for side in sides) for sides in sides_by_value]
    return float(np.linalg.norm(shifts))


def _tail_free(found: ProjectorWeights, histogram: np.ndarray, bound: float) -> float:
    shots = histogram.sum(axis=1, keepdims=True)
    constant = (bound + found.bias - found.offset) / shots.sum()
    terms = constant - found.weights / np.maximum(shots, 1)
    return tail_free_p_value(terms.ravel(), histogram.ravel(), float(terms[shots[:, 0] > 0].max()))


def _with_the_lost_as_zero(selected: Statistic, survivors: float, total: float) -> Statistic:
    variance_of_share = survivors * (1 - survivors) / total
    return replace(
        selected,
        value=survivors * selected.value,
        variance=survivors**2 * selected.variance + selected.value**2 * variance_of_share,
        bias=survivors * selected.bias,
        systematic=survivors * selected.systematic,
    )


def counted_fidelity(
    shots: Shots, noise: Noise, target: Mixture, symmetric: bool, false_alarm: float
) -> CountedFidelity:
    """Nothing is chosen from the outcomes, so every shot is used."""
    j = target.two_j / 2
    if np.linalg.matrix_rank(target.factor, tol=1e-6) > 1:
        raise InputError("Only the fidelity to a pure target is linear in the counts. Give a ket.")
    if target.two_j > MAX_DEGREE or (len(total_spins(target.two_j, symmetric)) > 1 and target.two_j > 200):
        raise InputError(f"The fidelity from the counts is out of reach for {target.two_j} atoms.")
    readings = Readings.of(shots, noise, CONSUMER)
    count = _surviving_counts(readings, j)
    cells = Cells.of(readings, j, CONSUMER)
    if cells.is_bounded and np.any(((j - readings.counted.m) % 1)[count > 0]):
        raise InputError("m takes values between the outcomes of the spin. State the counting noise sigma_n.")
    histogram = cells.histogram(count)
    shots_on_setting = histogram.sum(axis=1) * (_NEARLY_INFINITE if shots.infinite else 1)
    multipoles = Multipoles.from_state(target)
    found = projector_weights(cells, shots_on_setting, multipoles, symmetric, sigmas_for(false_alarm))

    summed = weighted_frequencies(found.weights, histogram, infinite=shots.infinite, bias=found.bias)
    systematic = _calibration_error(shots, noise, cells, count, found, multipoles, symmetric)
    selected = replace(summed, value=summed.value + found.offset, systematic=systematic)
    survivors = float(count.sum() / readings.count.sum())
    whole = _with_the_lost_as_zero(selected, survivors, np.inf if shots.infinite else shots.total)
    separable = nearest_coherent_overlap(multipoles, j)
    is_plain = cells.is_bounded and survivors == 1 and not systematic and shots.is_counted
    tail_free = _tail_free(found, histogram, separable) if is_plain else None
    return CountedFidelity(whole, selected, survivors, separable, tail_free)
