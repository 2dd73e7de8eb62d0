"""The fidelity to a pure target, straight from the counts."""

import hashlib
from dataclasses import dataclass, replace

import numpy as np

from ..chain.calibration import shifted_noises
from ..errors import InputError
from ..model.mixture import Mixture
from ..model.multipoles import Multipoles
from ..model.noise import Noise
from ..model.shots import Shots
from ..moments.betting import tail_free_p_value
from ..moments.split import CHOOSING_SHARE
from ..moments.statistic import Statistic, sigmas_for
from .cells import Cells, Readings, weighted_frequencies
from .nearest_coherent import nearest_coherent_overlap
from .one_sided_weights import one_sided_weights
from .projector_weights import Projector, ProjectorWeights, bias_range, check_reach, multipole_count

CONSUMER = "The fidelity"
_NEARLY_INFINITE = 1e12  # shots on each axis that stand for infinite data, in the choice of the weights
_SHOTS_PER_CELL_TO_LEARN = 4  # on the median setting; fewer say too little of their own distribution
_DOMINANT_BIAS = 2.0  # times the statistical half width; beyond it, giving up shots to tighten the bias pays
_NEGLIGIBLE_BIAS = 1e-3
_MOST_MULTIPOLES_TO_BRACKET = 3000  # with which the search for one-sided bounds takes a second or two
_ROUNDING = 1e-6  # of an outcome, or of a ket's amplitudes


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
    shots: Shots, noise: Noise, projector: Projector, count: np.ndarray, used: list[ProjectorWeights]
) -> float:
    """A wrong noise changes what weights measure, by no more than the eigenvalues of that change allow."""
    cells = projector.cells

    def limits(noise: Noise) -> np.ndarray:
        other = Cells.of(Readings.of(shots, noise, CONSUMER), cells.two_j / 2, CONSUMER, edges=cells.edges)
        if other.theta.size != cells.theta.size:
            raise InputError(
                "The error of an effect changes which axes coincide. List each axis in one direction only."
            )
        found = []
        for chosen in used:
            value = weighted_frequencies(chosen.weights, other.histogram(count), infinite=True).value
            found.append(value - np.array(bias_range(other, chosen.weights, projector.target, projector.symmetric)))
        return np.array(found)

    sides_by_value = shifted_noises(noise)
    if not sides_by_value:
        return 0.0
    centre = limits(noise)
    shifts = [max(np.abs(limits(side) - centre).max() for side in sides) for sides in sides_by_value]
    return float(np.linalg.norm(shifts))


def _split(histogram: np.ndarray, share: float) -> tuple[np.ndarray, np.ndarray]:
    """A random share of the shots, and the rest. The same histograms split alike, in whatever order."""
    whole = np.ceil(histogram - _ROUNDING).astype("<i8")
    order = np.lexsort(whole.T)
    checksum = hashlib.sha256(whole[order].tobytes()).digest()
    chosen = np.empty(whole.shape)
    chosen[order] = np.random.default_rng(int.from_bytes(checksum, "little")).binomial(whole[order], share)
    first = histogram * (chosen / np.maximum(whole, 1))
    return first, histogram - first


def _summed(found: ProjectorWeights, histogram: np.ndarray, infinite: bool) -> Statistic:
    summed = weighted_frequencies(found.weights, histogram, infinite=infinite, bias=found.bias)
    return replace(summed, value=summed.value + found.offset)


def _cross_fitted(
    projector: Projector, histogram: np.ndarray, sigmas: float
) -> tuple[Statistic, list[ProjectorWeights]]:
    """Each half of the shots is summed with weights that suit the distribution of the other half."""
    halves = _split(histogram, 0.5)
    used = []
    for own, other in (halves, halves[::-1]):
        # The mean of both halves has the variance of twice the shots of either.
        used.append(projector.weights(2 * own.sum(axis=1), projector.guess_after(other), sigmas))
    first, second = used
    both = ProjectorWeights(
        weights=np.concatenate([first.weights, second.weights]) / 2,
        offset=(first.offset + second.offset) / 2,
        bias=(first.bias + second.bias) / 2,
        expected_error=(first.expected_error + second.expected_error) / 2,
    )
    return _summed(both, np.concatenate(halves), infinite=False), used


def _bracketed(
    projector: Projector, histogram: np.ndarray, two_sided: ProjectorWeights, sigmas: float, infinite: bool
) -> tuple[Statistic, list[ProjectorWeights]]:
    """The middle between a lower and an upper bound, which some shots choose and the others measure."""
    if infinite:
        choosing = testing = histogram * _NEARLY_INFINITE
    else:
        choosing, testing = _split(histogram, CHOOSING_SHARE)
    shots = testing.sum(axis=1)
    if not shots.any():
        return _summed(two_sided, histogram, infinite), [two_sided]
    used = [one_sided_weights(projector, choosing, shots, two_sided, side, sigmas) for side in (-1, 1)]
    lower, upper = (_summed(found, testing, infinite) for found in used)
    least = max(lower.value, 0.0)
    most = min(upper.value, 1.0)
    middle = Statistic(
        value=(least + most) / 2,
        variance=max(lower.variance, upper.variance),
        step=max(lower.step, upper.step),
        bias=max(most - least, 0.0) / 2,
    )
    return middle, used


def _estimate(
    projector: Projector, histogram: np.ndarray, planned: ProjectorWeights, sigmas: float, infinite: bool
) -> tuple[Statistic, list[ProjectorWeights]]:
    """The fidelity and the weights behind it. The method depends on the axes and shots, and not on the outcomes."""
    is_open = planned.bias > max(_DOMINANT_BIAS * sigmas * planned.expected_error, _NEGLIGIBLE_BIAS)
    if is_open and multipole_count(projector.cells.two_j, projector.symmetric) <= _MOST_MULTIPOLES_TO_BRACKET:
        return _bracketed(projector, histogram, planned, sigmas, infinite)
    shots = histogram.sum(axis=1)
    if not infinite and np.median(shots) >= _SHOTS_PER_CELL_TO_LEARN * histogram.shape[1]:
        return _cross_fitted(projector, histogram, sigmas)
    return _summed(planned, histogram, infinite), [planned]


def _tail_free(found: ProjectorWeights, histogram: np.ndarray, bound: float) -> float:
    shots = histogram.sum(axis=1, keepdims=True)
    constant = (bound + found.bias - found.offset) / shots.sum()
    terms = constant - found.weights / np.maximum(shots, 1)
    return tail_free_p_value(terms.ravel(), histogram.ravel(), float(terms[shots[:, 0] > 0].max()))


def _with_the_lost_as_zero(selected: Statistic, survivors: float, total: float) -> Statistic:
    if survivors == 1:
        return selected
    variance_of_share = survivors * (1 - survivors) / total
    return replace(
        selected,
        value=survivors * selected.value,
        variance=survivors**2 * selected.variance + selected.value**2 * variance_of_share,
        step=max(survivors * selected.step, abs(selected.value) / total),
        bias=survivors * selected.bias,
        systematic=survivors * selected.systematic,
    )


def check_target(target: Mixture, symmetric: bool) -> None:
    """Refuse a target whose fidelity the counts cannot give."""
    if np.linalg.matrix_rank(target.factor, tol=_ROUNDING) > 1:
        raise InputError("Only the fidelity to a pure target is linear in the counts. Give a ket.")
    check_reach(target.two_j, symmetric)


def _check_outcomes(m: np.ndarray, j: float) -> None:
    """Without counting noise, every m must be a level of the spin."""
    nearest_level = j - np.clip(np.rint(j - m), 0, 2 * j)
    if np.abs(m - nearest_level).max() > _ROUNDING:
        raise InputError("m takes values that are no outcomes of the spin. State the counting noise sigma_n.")


def counted_fidelity(
    shots: Shots, noise: Noise, target: Mixture, symmetric: bool, false_alarm: float
) -> CountedFidelity:
    """No shot is summed with weights that its own outcome helped to choose.

    Where the axes leave the fidelity open, the value is the middle of its range, and the bias half of that range.
    """
    j = target.two_j / 2
    check_target(target, symmetric)
    readings = Readings.of(shots, noise, CONSUMER)
    count = _surviving_counts(readings, j)
    cells = Cells.of(readings, j, CONSUMER)
    if cells.is_bounded:
        _check_outcomes(readings.counted.m[count > 0], j)
    histogram = cells.histogram(count)
    shots_on_setting = histogram.sum(axis=1) * (_NEARLY_INFINITE if shots.infinite else 1)
    projector = Projector(cells, Multipoles.from_state(target), symmetric)
    sigmas = sigmas_for(false_alarm)
    planned = projector.weights(shots_on_setting, projector.guess, sigmas)

    estimate, used = _estimate(projector, histogram, planned, sigmas, shots.infinite)
    selected = replace(estimate, systematic=_calibration_error(shots, noise, projector, count, used))
    survivors = float(count.sum() / readings.count.sum())
    whole = _with_the_lost_as_zero(selected, survivors, np.inf if shots.infinite else shots.total)
    separable = nearest_coherent_overlap(target)
    is_plain = cells.is_bounded and survivors == 1 and shots.is_counted and not shifted_noises(noise)
    tail_free = _tail_free(planned, histogram, separable) if is_plain else None
    return CountedFidelity(whole, selected, survivors, separable, tail_free)
