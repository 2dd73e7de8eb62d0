"""What is concluded from the first trial of each estimator in one cell of a study.

The properties are worked out on first use, so that one which fails leaves the figures before it on the page.
"""

from functools import cached_property

from spintomo.analysis.quantities.curves import variance_plot
from spintomo.analysis.quantities.of_any_estimate import (
    SmallestVariance,
    curves_of,
    husimi_functions,
    paper_variances,
    smallest_variance,
    with_other_damping,
)
from spintomo.analysis.quantities.of_blocks import block_figures
from spintomo.analysis.quantities.of_one_spin import PhysicalFigure, physical_figures
from spintomo.host.study import Cell
from spintomo.host.verdict import Plot
from spintomo.model.estimate import Estimate, Pictured
from spintomo.model.shots import Shots
from spintomo.model.states.moments import Moments
from spintomo.model.states.multipoles import Multipoles
from spintomo.moments.fit import MomentFit, fit_moments
from spintomo.moments.premises import ONE_SPIN, Premises
from spintomo.moments.squeezing import squeezing_of
from spintomo.support.errors import InputError
from spintomo.support.limits import MAX_MATRIX_J
from spintomo.tomography.survey import Survey

_SAME_SPIN = 0.02  # relative difference up to which `fidelity` carries an estimate to the target's spin


class CellSummary:
    """All estimators side by side, on the shots of the first repeat that they finished."""

    def __init__(self, cell: Cell) -> None:
        self.label = cell.label
        self._cell = cell
        self._trials = {label: cell.first(label) for label in cell.estimators}

    @cached_property
    def truth(self) -> Multipoles:
        return self._cell.truth

    @property
    def pictured(self) -> Pictured:
        """The true state, in a form that holds all of it."""
        fine_state = self._cell.source.fine_state if self._cell.j > MAX_MATRIX_J else None
        return fine_state or self.truth

    @cached_property
    def estimates(self) -> dict[str, Estimate]:
        return {label: trial.estimate for label, trial in self._trials.items()}

    @cached_property
    def _shots(self) -> Shots:
        return next(iter(self._trials.values())).shots

    @cached_property
    def _fit(self) -> MomentFit:
        premises = ONE_SPIN if self._cell.source.is_one_spin else Premises()
        return fit_moments(self._shots, next(iter(self.estimates.values())).noise, premises)

    @property
    def _true_moments(self) -> Moments:
        if self._cell.source.is_one_spin:
            return self.truth.moments(round(2 * self._fit.j) / 2)
        return self._cell.true_moments

    @property
    def _has_several_spins(self) -> bool:
        """Then the multipoles are sums, which give neither p_m nor the Husimi function."""
        return not self._cell.source.is_one_spin or any(estimate.blocks for estimate in self.estimates.values())

    @cached_property
    def curves(self) -> list[Plot]:
        if self._has_several_spins:
            return [variance_plot(self._fit, self.estimates, self._true_moments)]
        spectra = None
        if len(self.estimates) == 1:
            ((label, estimate),) = self.estimates.items()
            spectra = with_other_damping(estimate, self._cell.estimator(label), self._shots)
        return curves_of(self.estimates, self._fit, spectra, self.truth)

    @cached_property
    def physical(self) -> dict[str, list[PhysicalFigure]]:
        """Of the estimates that are states. The repeats of the study give their scatter."""
        cell = self._cell
        truth = cell.source.prepared(cell.j)
        allowed = _SAME_SPIN if cell.source.is_one_spin else 0
        found = {}
        for label, estimate in self.estimates.items():
            if estimate.blocks is not None:
                target = truth if truth.two_j in estimate.blocks.atom_numbers else None
                found[label] = block_figures(estimate, None, target)
            elif estimate.state is not None:
                target = truth if abs(estimate.j / cell.j - 1) <= allowed else None
                survey = Survey.of(self._shots, estimate.noise)
                found[label] = physical_figures(estimate, self._shots, survey, None, target)
        return found

    @cached_property
    def husimi_functions(self) -> dict[str, Multipoles]:
        """Of the truth, and of the estimates that are states."""
        functions: dict[str, Multipoles] = {}
        if self._has_several_spins:
            return functions
        for label in self.physical:
            functions |= husimi_functions(self.estimates[label], self.truth, label)
        return functions

    @cached_property
    def smallest_variance(self) -> SmallestVariance | None:
        try:
            squeezing = squeezing_of(self._fit)
            papers = {label: paper_variances(estimate, squeezing) for label, estimate in self.estimates.items()}
            return smallest_variance(squeezing, self._fit.j, papers, truth=self._true_moments)
        except InputError:  # not every layout and state has a squeezing figure
            return None
