"""Whether some variance lies below a bound, in such a way that noise which nobody stated cannot help.

The bounds hold along every axis, and so for any mixture of axes with positive weights. Such noise can only raise the
variance of a mixture. A fitted ellipse gives some axes negative weights, and noise on those lowers its minimum. So:

1. Average the squared residuals over each of the `Windows`, in units of each shot's own projection noise j/2.
2. Test each against the bound for its mixture of axes, on all the shots.
3. Multiply the smallest p-value by the number of windows (Bonferroni).
4. With "uniform-noise", the minimum of the fitted ellipse is a further candidate, with half of the false-alarm rate.
   Its p-value allows for the choice of its axis (Scheffé).
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial

import numpy as np

from spintomo.support.errors import InputError

from .fitted_rows import Scatter
from .phase_symmetry import phase_averaged
from .scatter_statistic import ScatterStatistic, sigmas_of_a_shift
from .smallest_variance import determines_all_of, search_space, smallest_within
from .spin_statistics import Linearised, Spin, SpinStatistics, systematic_error
from .statistic import Statistic
from .tensors import square, unpack
from .windows import windows_of

# The least level that the null hypothesis allows, for each of some mixtures [mixture, 6] of n n^T.
Bound = Callable[[Spin, np.ndarray], np.ndarray]

_MOST_ITERATIONS = 12
_SETTLED = 1e-2  # standard errors
_TINY = 1e-300
# The shots' own scatter of the squares replaces that of a Gaussian, as far as it differs by more than so many errors.
_WIDER_SIGMAS = 1
_NARROWER_SIGMAS = 3
_ROUNDING = 1e-3  # of what one shot changes; where all outcomes are equal, any smaller scatter is a rounding error


@dataclass(frozen=True, eq=False)
class Levels:
    """One kind of scatter in each window, in units of the projection noise. ``total`` has the stated noise left in.

    ``step`` is what one shot at a neighbouring outcome changes, and ``shifts`` are as for `Linearised`.
    """

    value: np.ndarray
    total: np.ndarray
    dof: np.ndarray
    step: np.ndarray
    shifts: list[np.ndarray]
    mixtures: np.ndarray


@dataclass(frozen=True, eq=False)
class NarrowTest:
    """The candidate that lies most clearly below its bound.

    ``margin(ratio)`` is its level less ``ratio`` times the bound that it is held ``against``. It has the ``share`` of
    the false-alarm rate, and is the best of a space of so many ``dimensions``. ``axes`` is their number in its window,
    or zero if it is fitted.
    """

    mixture: np.ndarray
    against: Bound
    margin: Callable[[float], Statistic]
    share: float
    axes: int
    dimensions: int = 1
    if_extrapolated: Callable[[], "NarrowTest | None"] | None = None

    @property
    def is_extrapolated(self) -> bool:
        return not self.axes

    @property
    def axis(self) -> np.ndarray:
        """The one with the largest share in the mixture."""
        _, axes = np.linalg.eigh(unpack(self.mixture))
        return axes[:, -1]

    @cached_property
    def p_value_if_extrapolated(self) -> float | None:
        """What the fitted ellipse would give with "uniform-noise", and half of the false-alarm rate."""
        fitted = None if self.if_extrapolated is None else self.if_extrapolated()
        return None if fitted is None else min(1.0, 2 * fitted.p_value)

    @cached_property
    def level(self) -> Statistic:
        return self.margin(0.0)

    @cached_property
    def to_the_bound(self) -> Statistic:
        return self.margin(1.0)

    @property
    def bound(self) -> float:
        return self.level.value - self.to_the_bound.value

    @cached_property
    def p_value(self) -> float:
        """It allows for all the candidates."""
        from scipy.special import chdtrc, ndtri

        single = self.to_the_bound.p_value_below(0)
        if self.dimensions > 1 and single < 1 / 2:
            single = chdtrc(self.dimensions, ndtri(single) ** 2) / 2
        return min(1.0, float(single / self.share))

    def chance(self, false_alarm: float) -> float:
        """At which this one's limits hold, so that those of all candidates together fail with ``false_alarm``."""
        from scipy.special import chdtri, ndtr

        return float(ndtr(-math.sqrt(chdtri(self.dimensions, 2 * false_alarm * self.share))))

    def largest_ratio(self, false_alarm: float) -> float:
        """The upper limit of level / bound: the ratio at which the margin is just significant (Fieller)."""
        if self.bound <= 0:
            return math.inf
        ratio = max(self.level.value, 0.0) / self.bound
        for _ in range(_MOST_ITERATIONS):
            at_ratio = self.margin(ratio)
            limit = at_ratio.upper(self.chance(false_alarm))
            ratio += limit / self.bound
            if not math.isfinite(ratio) or abs(limit) <= _SETTLED * at_ratio.error:
                return ratio
        return math.inf  # the bound itself is too uncertain


def _deciding_bound(margins: Sequence[float], doubts: Sequence[float]) -> int:
    """Of several bounds, the index of the one to report. ``margins`` are the level less each.

    A level below all of them is only as significant as its most doubtful margin. Any other level is held against the
    lowest bound: a higher one that is better known is exceeded more clearly, but would understate level / bound.
    """
    if max(margins) >= 0:
        return int(np.argmax(margins))
    return max(range(len(margins)), key=lambda bound: (doubts[bound], margins[bound]))


class NarrowVariances:
    """The measured variances of one set of shots, and their tests."""

    def __init__(self, statistics: SpinStatistics) -> None:
        self.statistics = statistics
        self._fit = fit = statistics.fit
        vectors = fit.axes.vectors
        self._second = fit.rows.second
        if fit.premises.phase_symmetric:  # only the polar angle tells the axes apart
            height = np.abs(vectors[:, 2])
            vectors = np.column_stack([np.sqrt(1 - np.minimum(height**2, 1)), np.zeros(height.size), height])
            self._second = phase_averaged(self._second)
        self.windows = windows_of(vectors, fit.axes.count, infinite=fit.shots.infinite)
        self._sums = fit.rows.sums_over(fit.axes)
        self._levels: dict[Scatter, Levels] = {}
        self._bounds: dict[tuple[Bound, Scatter], Linearised] = {}

    def _degrees_of_freedom(
        self, scatter: Scatter, level: np.ndarray, total: np.ndarray, step: np.ndarray
    ) -> np.ndarray:
        """Those of Gaussian outcomes, unless the squares themselves clearly scatter more, or less."""
        fit, windows = self._fit, self.windows

        def summed(of_each_row: np.ndarray, power: int = 1) -> np.ndarray:
            return windows.total(fit.axes.total(of_each_row), power)

        # A shot's square has the mean level x unit + noise, and the larger ones count more.
        signal, unit, noise = fit.rows.terms(scatter)
        effective_shots = summed(np.ones(unit.size)) ** 2 / np.maximum(summed(np.ones(unit.size), 2), _TINY)
        if fit.rows.corrected.spin_varies:
            own = np.maximum(level, step)
            squares = own**2 * summed(unit**2, 2) + 2 * own * summed(unit * noise, 2) + summed(noise**2, 2)
            effective_shots = (own * summed(unit) + summed(noise)) ** 2 / np.maximum(squares, _TINY)
        fitted_means = (windows.weights > 0) @ np.bincount(
            windows.cell_of_axis, np.einsum("ap,pa->a", fit.means.design, fit.means.gain)
        )
        gaussian_dof = np.maximum(effective_shots - fitted_means, 1)

        scatter_of_the_sum = summed(signal**2, 2) - 2 * level * summed(signal * unit, 2) + level**2 * summed(unit**2, 2)
        observed = np.maximum(scatter_of_the_sum, 0) / np.maximum(summed(unit), _TINY) ** 2
        of_a_gaussian = 2 * total**2 / gaussian_dof
        of_rare_outcomes = step * (total + step)  # which the test allows for apart, so they are no heavy tail
        error = np.sqrt(6 / gaussian_dof)  # of half the kurtosis
        wider = observed / (of_a_gaussian + of_rare_outcomes) - 1 - _WIDER_SIGMAS * error
        of_rounding = (_ROUNDING * step) ** 2
        narrower = observed / (np.maximum(of_a_gaussian, of_rounding) + _TINY) - 1 + _NARROWER_SIGMAS * error
        return np.maximum(gaussian_dof / (1 + np.maximum(wider, 0) + np.minimum(narrower, 0)), 1)

    def levels(self, scatter: Scatter) -> Levels:
        """Step 1."""
        if scatter in self._levels:
            return self._levels[scatter]
        fit, windows = self._fit, self.windows
        sums = self._sums[scatter]
        unit = np.maximum(windows.total(sums.unit), _TINY)
        level = windows.total(sums.signal) / unit
        total = np.maximum(level + windows.total(sums.noise) / unit, 0)
        shifts = []
        for sides in fit.moved:
            moved = [side.sums[scatter] for side in sides]
            moved_levels = [windows.total(each.signal) / np.maximum(windows.total(each.unit), _TINY) for each in moved]
            shifts.append(np.array(moved_levels) - level)
        projection_noises = np.maximum(windows.total(self._sums["variance"].unit), _TINY)
        step = windows.weights.max(axis=1, initial=0) / projection_noises
        self._levels[scatter] = Levels(
            value=level,
            total=total,
            dof=self._degrees_of_freedom(scatter, level, total, step),
            step=step,
            shifts=shifts,
            mixtures=np.column_stack([windows.total(sums.unit * part) for part in self._second.T]) / unit[:, None],
        )
        return self._levels[scatter]

    def _errors_of_a_margin(self, levels: Levels, bound: Linearised, ratio: float) -> tuple[np.ndarray, np.ndarray]:
        """In each window: the variance that the bound has from the shots, and the error from what was stated."""
        statistics = self.statistics
        variance = statistics.misfit * np.einsum("pw,pq,qw->w", bound.gradient, statistics.covariance, bound.gradient)
        shifts = [of_levels - ratio * of_bound for of_levels, of_bound in zip(levels.shifts, bound.shifts)]
        return ratio**2 * np.maximum(variance, 0), systematic_error(ratio * bound.from_mean_spin, shifts)

    def _clarity(self, levels: Levels, bound: Linearised) -> np.ndarray:
        """Step 2: by how many standard errors each window lies below the bound; for infinite data, by how much."""
        if self._fit.shots.infinite:
            return bound.value - levels.value
        variance, systematic = self._errors_of_a_margin(levels, bound, 1.0)
        shift = bound.value - levels.value
        return sigmas_of_a_shift(shift, levels.total, levels.dof, variance + systematic**2, levels.step)

    def _linearised(self, bound: Bound, scatter: Scatter) -> Linearised:
        """In every window. Several tests share a bound."""
        if (bound, scatter) not in self._bounds:
            mixtures = self.levels(scatter).mixtures
            self._bounds[bound, scatter] = self.statistics.linearised(lambda spin: bound(spin, mixtures))
        return self._bounds[bound, scatter]

    def in_window(self, window: int, bound: Bound, scatter: Scatter, share: float) -> NarrowTest:
        """One window against a bound."""
        levels = self.levels(scatter)
        own = slice(window, window + 1)
        alone = Levels(
            value=levels.value[own],
            total=levels.total[own],
            dof=levels.dof[own],
            step=levels.step[own],
            shifts=[sides[:, own] for sides in levels.shifts],
            mixtures=levels.mixtures[own],
        )
        whole = self._linearised(bound, scatter)
        shifts = [sides[:, own] for sides in whole.shifts]
        linear = Linearised(whole.value[own], whole.gradient[:, own], whole.from_mean_spin[own], shifts)

        @cache
        def margin(ratio: float) -> Statistic:
            value = float(alone.value[0] - ratio * linear.value[0])
            (variance,), (systematic,) = self._errors_of_a_margin(alone, linear, ratio)
            if self._fit.shots.infinite:
                return Statistic(value, 0.0, systematic=systematic)
            return ScatterStatistic.of(value, alone.total[0], alone.dof[0], variance, alone.step[0], systematic)

        axes = np.count_nonzero(self.windows.weights[window, self.windows.cell_of_axis])
        return NarrowTest(alone.mixtures[0], bound, margin, share, int(axes))

    def measured(self, bounds: Sequence[Bound], scatter: Scatter, is_tested: np.ndarray) -> NarrowTest | None:
        """Steps 2 and 3, for some of the windows. Of several bounds, a window must lie below each."""
        if not is_tested.any():
            return None
        levels = self.levels(scatter)
        linearised = [self._linearised(bound, scatter) for bound in bounds]
        clarities = np.array([self._clarity(levels, bound) for bound in linearised])
        best = int(np.argmax(np.where(is_tested, clarities.min(axis=0), -np.inf)))
        margins = [levels.value[best] - bound.value[best] for bound in linearised]
        tightest = _deciding_bound(margins, doubts=list(-clarities[:, best]))
        return self.in_window(best, bounds[tightest], scatter, share=1 / np.count_nonzero(is_tested))

    @cached_property
    def _fitted_axis(self) -> tuple[np.ndarray, int] | None:
        """That of the squeezing, and the dimensions of the variances among which it is the smallest."""
        try:
            space, _ = search_space(self._fit)
        except InputError:
            return None
        if len(self._fit.axes) == 1 or not determines_all_of(self._fit, space):
            return None
        axis, _, _ = smallest_within(self._fit, space, [])
        return axis, len(space) * (len(space) + 1) // 2

    def fitted(self, bounds: Sequence[Bound], scatter: Scatter) -> NarrowTest | None:
        """Step 4; None if the axes determine no ellipse."""
        if self._fitted_axis is None:
            return None
        axis, dimensions = self._fitted_axis
        mixtures = square(axis)[None]

        def level(spin: Spin) -> float:
            moment = spin.second if scatter == "mean square" else spin.covariance
            return 2 * float(axis @ moment @ axis) / spin.j

        def against(bound: Bound) -> NarrowTest:
            def margin(ratio: float) -> Statistic:
                return self.statistics.measure(lambda spin: level(spin) - ratio * float(bound(spin, mixtures)[0]))

            return NarrowTest(mixtures[0], bound, margin, share=1.0, axes=0, dimensions=dimensions)

        tests = [against(bound) for bound in bounds]
        margins = [test.to_the_bound.value for test in tests]
        return tests[_deciding_bound(margins, doubts=[test.p_value for test in tests])]

    def compare(self, bounds: Sequence[Bound], scatter: Scatter, is_tested: np.ndarray) -> NarrowTest | None:
        """The best candidate of those that the premises allow; None if there is none."""
        measured = self.measured(bounds, scatter, is_tested)
        if not self._fit.premises.uniform_noise:
            return measured and replace(measured, if_extrapolated=partial(self.fitted, bounds, scatter))
        fitted = self.fitted(bounds, scatter)
        if fitted is None or measured is None:
            return fitted or measured
        candidates = [replace(each, share=each.share / 2) for each in (measured, fitted)]
        return min(candidates, key=lambda each: (each.p_value, each.to_the_bound.value))
