"""What is concluded from the first trial of each estimator in one cell of a study.

The properties are worked out on first use, so that one which fails leaves the figures before it on the page.
"""

from functools import cached_property

from ..error_bars.uncertainty import uncertainty
from ..errors import InputError
from ..host.study import Cell
from ..limits import MAX_MATRIX_J
from ..model.estimate import Estimate, Pictured
from ..model.multipoles import Multipoles
from ..model.shots import Shots
from ..moments.fit import MomentFit, fit_moments
from ..moments.premises import ONE_SPIN
from ..moments.squeezing import squeezing_of
from ..tomography.survey import Survey
from .estimate_figures import (
    Curves,
    SmallestVariance,
    curves_of,
    husimi_functions,
    paper_variances,
    smallest_variance,
)
from .physical_figures import PhysicalFigure, physical_figures

_RESAMPLES = 10  # enough for a rough error bar; the repeats of the study give the real scatter
_SAME_SPIN = 0.02  # relative difference up to which `fidelity` carries an estimate to the target's spin


class TrialSummary:
    """The first finished trial of the estimator with this label."""

    def __init__(self, cell: Cell, label: str, truth: Multipoles) -> None:
        self.label = label
        self.truth = truth
        self._cell = cell
        self._trial = cell.first(label)

    @property
    def estimate(self) -> Estimate:
        return self._trial.estimate

    @cached_property
    def _shots(self) -> Shots:
        return self._trial.shots

    @cached_property
    def _fit(self) -> MomentFit:
        return fit_moments(self._shots, self.estimate.noise, ONE_SPIN)

    @cached_property
    def curves(self) -> Curves:
        return curves_of(self.estimate, self._cell.estimator(self.label), self._shots, self._fit)

    @cached_property
    def physical(self) -> list[PhysicalFigure]:
        """Empty unless the estimate is a state."""
        estimate = self.estimate
        if estimate.state is None:
            return []
        cell = self._cell
        errors = None
        if self._shots.is_counted:
            errors = uncertainty(estimate, self._shots, estimator=cell.estimator(self.label), resamples=_RESAMPLES)
        target = None
        if abs(estimate.j / cell.j - 1) <= _SAME_SPIN:
            target = cell.source.at(cell.j)
        return physical_figures(estimate, self._shots, Survey.of(self._shots, estimate.noise), errors, target)

    @cached_property
    def husimi_functions(self) -> dict[str, Multipoles]:
        return husimi_functions(self.estimate, self.truth)

    @cached_property
    def smallest_variance(self) -> SmallestVariance | None:
        try:
            squeezing = squeezing_of(self._fit)
            paper = paper_variances(self.estimate, squeezing)
            return smallest_variance(squeezing, self._fit.j, paper, truth=self.truth)
        except InputError:  # not every layout and state has a squeezing figure
            return None


class CellSummary:
    def __init__(self, cell: Cell) -> None:
        self.label = cell.label
        self._cell = cell

    @cached_property
    def truth(self) -> Multipoles:
        return self._cell.truth

    @property
    def pictured(self) -> Pictured:
        """The true state, in a form that holds all of it."""
        fine_state = self._cell.source.fine_state if self._cell.j > MAX_MATRIX_J else None
        return fine_state or self.truth

    def trials(self) -> list[TrialSummary]:
        """One for each estimator that finished a trial. Each holds its shots from first use until it is dropped."""
        return [TrialSummary(self._cell, label, self.truth) for label in self._cell.estimators]
