"""What is concluded from the first trial of each estimator in one cell of a study.

The properties are worked out on first use, so that one which fails leaves the figures before it on the page.
"""

from functools import cached_property

from ..error_bars.uncertainty import uncertainty
from ..errors import InputError
from ..host.study import Cell
from ..limits import MAX_MATRIX_J
from ..model.estimate import Estimate, Pictured
from ..model.moments import Moments
from ..model.multipoles import Multipoles
from ..model.shots import Shots
from ..moments.fit import MomentFit, fit_moments
from ..moments.premises import ONE_SPIN, Premises
from ..moments.squeezing import squeezing_of
from ..tomography.survey import Survey
from .block_figures import block_figures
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
        premises = ONE_SPIN if self._cell.source.is_one_spin else Premises()
        return fit_moments(self._shots, self.estimate.noise, premises)

    @cached_property
    def curves(self) -> Curves | None:
        """None for blocks, whose summed multipoles do not give their p_m."""
        if self.estimate.blocks is not None:
            return None
        return curves_of(self.estimate, self._cell.estimator(self.label), self._shots, self._fit)

    @property
    def truth_as_one_spin(self) -> Multipoles | None:
        """The true multipoles, if they give the true moments and p_m."""
        return self.truth if self._cell.source.is_one_spin else None

    @cached_property
    def physical(self) -> list[PhysicalFigure]:
        """Empty unless the estimate is a state."""
        estimate = self.estimate
        cell = self._cell
        truth = cell.source.prepared(cell.j)
        if estimate.blocks is not None:
            return block_figures(estimate, None, truth if truth.two_j in estimate.blocks.atom_numbers else None)
        if estimate.state is None:
            return []
        errors = None
        if self._shots.is_counted:
            errors = uncertainty(estimate, self._shots, estimator=cell.estimator(self.label), resamples=_RESAMPLES)
        target = None
        if abs(estimate.j / cell.j - 1) <= (_SAME_SPIN if cell.source.is_one_spin else 0):
            target = truth
        return physical_figures(estimate, self._shots, Survey.of(self._shots, estimate.noise), errors, target)

    @cached_property
    def husimi_functions(self) -> dict[str, Multipoles]:
        if self.estimate.blocks is not None:
            return {}
        return husimi_functions(self.estimate, self.truth)

    @property
    def _true_moments(self) -> Moments:
        if self._cell.source.is_one_spin:
            return self.truth.moments(round(2 * self._fit.j) / 2)
        return self._cell.true_moments

    @cached_property
    def smallest_variance(self) -> SmallestVariance | None:
        try:
            squeezing = squeezing_of(self._fit)
            paper = paper_variances(self.estimate, squeezing)
            return smallest_variance(squeezing, self._fit.j, paper, truth=self._true_moments)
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
