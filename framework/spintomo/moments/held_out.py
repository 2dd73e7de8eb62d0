"""The moments as a witness gets them: of all the shots, or split into some that choose and others that test.

The built-in tests of the moments use all the shots. The split is for whatever picks one of very many tests, as the
point of a negative Wigner function, or a third party's witness.
"""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from spintomo.model.noise import Noise
from spintomo.model.shots import Shots
from spintomo.tomography.corrected import CorrectedShots

from .bounds import wineland_test
from .fit import CONSUMER, MomentFit, fit_moments
from .fitted_rows import PARAMETERS, SPIN, SPIN_SQUARED
from .geometry import AxisGeometry
from .narrow_variances import NarrowTest, NarrowVariances
from .premises import Premises
from .spin_statistics import Figure, Spin, SpinStatistics, spin_from
from .split import Split, split_shots
from .statistic import Statistic
from .tail_free import are_exact_counts, tail_free_p_value_of

_MOST_ITERATIONS = 12
_SETTLED = 1e-2  # standard errors
_FEWEST_PILOT_SHOTS = 2


class HeldOutMoments:
    """HeldOutMoments splits the shots, so that a witness can choose a test on some and make it on the others.

    ``pilot`` holds the moments from the first part, and `measure` gives any function of the moments from the second.

    A fitted variance may give some axes negative weights, so that noise on them which nobody stated lowers it.
    """

    def __init__(self, shots: Shots, noise: Noise, premises: Premises, fit: MomentFit | None = None) -> None:
        self._shots = shots
        self.noise = noise
        self.premises = premises
        self.of_all_shots = SpinStatistics(fit or fit_moments(shots, noise, premises))
        self.j = self.of_all_shots.j

    @cached_property
    def variances(self) -> NarrowVariances:
        return NarrowVariances(self.of_all_shots)

    @cached_property
    def wineland_test(self) -> NarrowTest | None:
        """Several witnesses build on it."""
        return wineland_test(self.variances)

    @cached_property
    def split(self) -> Split:
        return split_shots(self._shots, self.noise)

    @cached_property
    def rows(self) -> CorrectedShots:
        """Those of the split."""
        return CorrectedShots.of(self.split.shots, self.noise, CONSUMER)

    @property
    def geometry(self) -> AxisGeometry:
        return AxisGeometry.of(self.rows.axes)

    def fit(self, rows: CorrectedShots, count: np.ndarray) -> SpinStatistics:
        """Return the fit of the moments to the ``rows`` of the split, with this ``count`` for each."""
        shots = rows.source.replace(count=count, infinite=rows.source.infinite)
        return SpinStatistics(fit_moments(shots, rows.noise, self.premises))

    @cached_property
    def _choosing(self) -> SpinStatistics | None:
        count = self.split.choosing
        has_enough = self._shots.infinite or count @ (self.rows.as_set.j > 0) >= _FEWEST_PILOT_SHOTS
        return self.fit(self.rows, count) if has_enough else None

    @cached_property
    def _tested(self) -> SpinStatistics:
        return self.fit(self.rows, self.split.testing)

    @cached_property
    def pilot(self) -> Spin:
        """These are the moments from the shots that are set aside for choosing a test."""
        if self._choosing is not None:
            return spin_from(self._choosing.parameters, self.premises.mean_spin or 0.0)
        featureless = np.zeros(PARAMETERS)
        featureless[[SPIN, SPIN_SQUARED]] = self.j, self.j**2
        return spin_from(featureless, self.premises.mean_spin or 0.0)

    def determines_mean(self, direction: np.ndarray) -> bool:
        """Return whether the axes determine the mean spin along ``direction``."""
        return self._tested.determines_mean(direction)

    def determines_variance(self, axis: np.ndarray) -> bool:
        """Return whether the axes determine the variance along ``axis``."""
        return bool(self.determined_variances(axis))

    def determined_variances(self, axes: np.ndarray) -> np.ndarray:
        """Return `determines_variance` for each of many unit vectors."""
        return self._tested.determined_variances(axes)

    @property
    def measures_total(self) -> bool:
        """This is True if the axes determine <J^2>."""
        return self._tested.measures_total

    @property
    def knows_total(self) -> bool:
        """This is True if <J^2> is either measured or assumed."""
        return self.measures_total or self.premises.symmetric

    def total(self, spin: Spin) -> float:
        """Return <J^2>, if it is known."""
        return float(np.trace(spin.second)) if self.measures_total else spin.largest_total

    @property
    def largest_j(self) -> float:
        """This is an upper bound on the true j of any shot."""
        return self.of_all_shots.largest_j

    def measure(self, figure: Figure, *, use_all: bool = False) -> Statistic:
        """Return the `Statistic` of a smooth function of the moments.

        It may ``use_all`` shots only if the pilot played no part in choosing it.
        """
        return (self.of_all_shots if use_all else self._tested).measure(figure)

    def promise(self, margin: Figure) -> float:
        """Return by how many standard errors the pilot expects a function of the moments to be negative."""
        if self._choosing is None:
            return 0.0
        expected = self._choosing.measure(margin)
        shots_over_the_pilots = self.split.testing.sum() / self.split.choosing.sum()
        return -expected.value * math.sqrt(shots_over_the_pilots) / (expected.error or 1.0)

    def ratio_interval(self, top: Figure, bottom: Figure, chance: float) -> tuple[float, float]:
        """Return Fieller's confidence interval for the ratio of two functions of the moments."""
        denominator = self.measure(bottom)
        if denominator.lower(chance) <= 0:
            return -math.inf, math.inf
        centre = self.measure(top).value / denominator.value

        def difference(ratio: float) -> Statistic:
            return self.measure(lambda spin: top(spin) - ratio * bottom(spin))

        def end(limit_of: Callable[[Statistic, float], float]) -> float:
            ratio = centre
            for _ in range(_MOST_ITERATIONS):
                at_ratio = difference(ratio)
                limit = limit_of(at_ratio, chance)
                ratio += limit / denominator.value
                if not math.isfinite(ratio) or abs(limit) <= _SETTLED * at_ratio.error:
                    break
            return ratio

        return end(Statistic.lower), end(Statistic.upper)

    def tail_free_p_value(self, linear_figure: Figure) -> float | None:
        """Return a distribution-free p-value for the null hypothesis that a linear function of the state is at least 0.

        None unless the outcomes are bounded counts of one exactly known spin.
        """
        if not are_exact_counts(self.of_all_shots):
            return None
        return tail_free_p_value_of(linear_figure, self.pilot, self.rows, self.split.testing)
