"""The fidelity to a pure target, straight from the counts."""

from dataclasses import dataclass, replace

import numpy as np

from spintomo.model.chain.stated_errors import shifted_noises
from spintomo.model.noise import Noise
from spintomo.model.shots import Shots
from spintomo.model.splitting import deal_by_content
from spintomo.model.states.mixture import Mixture
from spintomo.model.states.multipoles import Multipoles
from spintomo.model.values import unit_vectors
from spintomo.moments.goodness import upward_sign
from spintomo.moments.premises import PHASE_SYMMETRIC, SYMMETRIC
from spintomo.moments.split import CHOOSING_SHARE
from spintomo.moments.statistic import Statistic, sigmas_for
from spintomo.moments.tail_free import tail_free_p_value
from spintomo.support.errors import InputError
from spintomo.tomography.corrected import CorrectedShots

from .cells import Cells, require_outcomes_of_the_spin, weighted_frequencies
from .nearest_coherent import largest_schmidt_weight, nearest_coherent_overlap
from .one_sided_weights import one_sided_weights
from .projector_weights import Projector, ProjectorWeights, check_reach, multipole_count

CONSUMER = "The fidelity"
_NEARLY_INFINITE = 1e12  # shots on each axis that stand for infinite data, in the choice of the weights
_SHOTS_PER_CELL_TO_LEARN = 4  # on the median setting; fewer say too little of their own distribution
_DOMINANT_BIAS = 2.0  # times the statistical half width; beyond it, giving up shots to tighten the bias pays
_NEGLIGIBLE_BIAS = 1e-3
_MOST_MULTIPOLES_TO_BRACKET = 25_000  # with which the search for one-sided bounds takes a few seconds
_IMPOSSIBLE = 1e-4  # the chance that shots of a true state are called impossible, on either side
_DECIMALS = 6  # to which two tables of the same axes agree
_ROUNDING = 1e-6  # of a ket's amplitudes


@dataclass(frozen=True, eq=False)
class CountedFidelity:
    """A CountedFidelity is the fidelity to a pure target, as measured directly from the counts.

    whole: the fidelity, with shots of any other atom number than the target's counted as zero.
    selected, survivors: the fidelity post-selected on that number, and the share of the shots that have it.
    separable: the largest fidelity of any product state.
    biseparable: the fidelity above which all atoms are entangled together, if that is known.
    is_impossible: whether the shots allow no fidelity from 0 to 1, so that no state gives them.
    """

    whole: Statistic
    selected: Statistic
    survivors: float
    separable: float
    tail_free_p_value: float | None
    is_impossible: bool
    biseparable: float | None = None
    assumes: tuple[str, ...] = ()

    @property
    def p_value_of_all_atoms(self) -> float:
        """Against any depth below N. It is doubled, since the moments test the depth too."""
        return 1.0 if self.biseparable is None else min(1.0, 2 * self.whole.p_value_above(self.biseparable))


@dataclass(frozen=True, eq=False)
class _Sum:
    """Weights, and the shots that they are applied to."""

    found: ProjectorWeights
    histogram: np.ndarray


@dataclass(frozen=True, eq=False)
class _Estimate:
    """The fidelity lies between ``lower`` and ``upper``, which are the same where the axes determine it.

    ``for_betting`` is one sum that bounds it from below, with weights that owe nothing to its shots.
    """

    lower: Statistic
    upper: Statistic
    for_betting: _Sum

    @property
    def middle(self) -> Statistic:
        """With half the range as its bias."""
        if self.lower is self.upper:
            return self.lower
        least = max(self.lower.value, 0.0)
        most = min(self.upper.value, 1.0)
        return Statistic(
            value=(least + most) / 2,
            variance=max(self.lower.variance, self.upper.variance),
            step=max(self.lower.step, self.upper.step),
            bias=max(most - least, 0.0) / 2,
        )

    def is_impossible(self, systematic: float) -> bool:
        least = replace(self.lower, systematic=systematic).lower(_IMPOSSIBLE)
        most = replace(self.upper, systematic=systematic).upper(_IMPOSSIBLE)
        return max(least, 0.0) > min(most, 1.0) + _NEGLIGIBLE_BIAS


def _surviving_counts(readings: CorrectedShots, j: float) -> np.ndarray:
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
    error_of_mean = np.sqrt(np.mean(readings.as_set.j_variance) / readings.count.sum())
    if abs(readings.mean_j - j) > 0.25 + 5 * error_of_mean:
        raise InputError(f"The shots have j = {readings.mean_j:.6g}, and the target j = {j:g}. Make them agree.")
    return readings.count


def _split(cells: Cells, histogram: np.ndarray, share: float) -> tuple[np.ndarray, np.ndarray]:
    """A random share of the shots, and the rest. The same shots split alike, in whatever order."""
    vectors = unit_vectors(cells.theta, cells.phi)
    sign = upward_sign(vectors)
    setting, cell = np.nonzero(histogram)
    cell_from_above = np.where(sign[setting] > 0, cell, histogram.shape[1] - 1 - cell)
    content = np.vstack([(vectors * sign[:, None]).round(_DECIMALS)[setting].T, cell_from_above])
    order = np.lexsort(content[::-1])
    occupied = setting[order], cell[order]
    first = np.zeros(histogram.shape)
    first[occupied], _ = deal_by_content(histogram[occupied], content[:, order], share)
    return first, histogram - first


def _summed(found: ProjectorWeights, histogram: np.ndarray, infinite: bool) -> Statistic:
    summed = weighted_frequencies(found.weights, histogram, infinite=infinite, bias=found.bias)
    return replace(summed, value=summed.value + found.offset)


def _cross_fitted(projector: Projector, histogram: np.ndarray, sigmas: float) -> Statistic:
    """Each half of the shots is summed with weights that suit the distribution of the other half."""
    halves = _split(projector.cells, histogram, 0.5)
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
    return _summed(both, np.concatenate(halves), infinite=False)


def _bracketed(
    projector: Projector, histogram: np.ndarray, two_sided: ProjectorWeights, sigmas: float, infinite: bool
) -> _Estimate:
    """A lower and an upper bound, which some shots choose and the others measure."""
    if infinite:
        choosing = testing = histogram * _NEARLY_INFINITE
    else:
        choosing, testing = _split(projector.cells, histogram, CHOOSING_SHARE)
    shots = testing.sum(axis=1)
    if not shots.any():
        plain = _summed(two_sided, histogram, infinite)
        return _Estimate(plain, plain, _Sum(two_sided, histogram))
    below, above = (one_sided_weights(projector, choosing, shots, two_sided, side, sigmas) for side in (-1, 1))
    return _Estimate(_summed(below, testing, infinite), _summed(above, testing, infinite), _Sum(below, testing))


def learns_from_shots(shots_on_setting: np.ndarray, cell_count: int) -> bool:
    """Whether the shots are so many that each half of them improves the weights of the other."""
    return bool(np.median(shots_on_setting) >= _SHOTS_PER_CELL_TO_LEARN * cell_count)


def _estimate(projector: Projector, histogram: np.ndarray, sigmas: float, infinite: bool) -> _Estimate:
    """The method depends on the axes and their shots, and not on the outcomes."""
    shots = histogram.sum(axis=1) * (_NEARLY_INFINITE if infinite else 1)
    planned = projector.weights(shots, projector.guess, sigmas)
    is_open = planned.bias > max(_DOMINANT_BIAS * sigmas * planned.expected_error, _NEGLIGIBLE_BIAS)
    if is_open and multipole_count(projector.cells.two_j, projector.symmetric) <= _MOST_MULTIPOLES_TO_BRACKET:
        return _bracketed(projector, histogram, planned, sigmas, infinite)
    if not infinite and learns_from_shots(shots, histogram.shape[1]):
        fidelity = _cross_fitted(projector, histogram, sigmas)
    else:
        fidelity = _summed(planned, histogram, infinite)
    return _Estimate(fidelity, fidelity, _Sum(planned, histogram))


def _calibration_error(
    shots: Shots, noise: Noise, projector: Projector, count: np.ndarray, sigmas: float, stated: Statistic
) -> float:
    """How far either end of the fidelity's range moves when each value of the noise is off by its error."""
    cells = projector.cells

    def shift(other_noise: Noise) -> float:
        other = Cells.of(
            CorrectedShots.of(shots, other_noise, CONSUMER, undo="counts"), cells.two_j / 2, CONSUMER, edges=cells.edges
        )
        if cells.is_phase_averaged:
            other = other.averaged_over_the_phase()
        found = _estimate(replace(projector, cells=other), other.histogram(count), sigmas, shots.infinite).middle
        return abs(found.value - stated.value) + abs(found.bias - stated.bias)

    return float(np.linalg.norm([max(map(shift, sides)) for sides in shifted_noises(noise)]))


def _tail_free(summed: _Sum, bound: float) -> float:
    """The p-value of a fidelity of at most ``bound``, from one bounded term for each shot."""
    found, histogram = summed.found, summed.histogram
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


def require_a_pure_target(target: Mixture) -> None:
    if np.linalg.matrix_rank(target.own_factor, tol=_ROUNDING) > 1:
        raise InputError("Only the fidelity to a pure target is linear in the counts. Give a ket.")


def check_target(target: Mixture, symmetric: bool) -> None:
    """Refuse a target whose fidelity the counts cannot give."""
    require_a_pure_target(target)
    check_reach(target.two_j, symmetric)


def counted_fidelity(
    shots: Shots, noise: Noise, target: Mixture, symmetric: bool, false_alarm: float, *, phase_symmetric: bool = False
) -> CountedFidelity:
    """Return the `CountedFidelity` of the ``shots`` to a pure ``target``, with the ``noise`` removed.

    ``symmetric`` and ``phase_symmetric`` are the assumptions of `certify`, and ``false_alarm`` its significance level.
    The weight of each shot is chosen on other shots, so the sum is unbiased.

    Where the axes leave the fidelity open, the value is the middle of its range, and the bias half of that range.
    """
    j = target.two_j / 2
    check_target(target, symmetric)
    readings = CorrectedShots.of(shots, noise, CONSUMER, undo="counts")
    cells = Cells.of(readings, j, CONSUMER)
    count = _surviving_counts(readings, j)
    if cells.is_bounded:
        require_outcomes_of_the_spin(readings.as_set.m[count > 0], j)
    wanted = Multipoles.from_state(target)
    if phase_symmetric:  # the state then has only the order q = 0, and every azimuth gives the same
        cells = cells.averaged_over_the_phase()
        wanted = Multipoles(wanted.values * (np.arange(wanted.k_max + 1) == 0))
    projector = Projector(cells, wanted, symmetric)
    sigmas = sigmas_for(false_alarm)

    estimate = _estimate(projector, cells.histogram(count), sigmas, shots.infinite)
    systematic = _calibration_error(shots, noise, projector, count, sigmas, estimate.middle)
    selected = replace(estimate.middle, systematic=systematic)
    survivors = float(count.sum() / readings.count.sum())
    whole = _with_the_lost_as_zero(selected, survivors, np.inf if shots.infinite else shots.total)
    separable = nearest_coherent_overlap(target.factor, target.two_j)
    tail_free = None
    if cells.is_bounded and shots.is_counted and not shifted_noises(noise):
        # Selecting by the atom number keeps a state separable, so any bound from ``separable`` up is valid.
        tail_free = _tail_free(estimate.for_betting, separable / survivors)
    is_assumed = {SYMMETRIC: symmetric, PHASE_SYMMETRIC: phase_symmetric}
    return CountedFidelity(
        whole,
        selected,
        survivors,
        separable,
        tail_free,
        is_impossible=estimate.is_impossible(systematic),
        biseparable=largest_schmidt_weight(target),
        assumes=tuple(name for name in is_assumed if is_assumed[name]),
    )
