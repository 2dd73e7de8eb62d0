"""What is concluded from the first trial of each estimator in one cell of a study.

The properties are worked out on first use, so that one which fails leaves the figures before it on the page.
"""

from functools import cached_property

from ..errors import InputError
from ..host.study import Cell
from ..host.verdict import Plot
from ..limits import MAX_MATRIX_J
from ..model.estimate import Estimate, Pictured
from ..model.multipoles import Multipoles
from ..model.shots import Shots
from ..moments.fit import MomentFit, fit_moments
from ..moments.premises import ONE_SPIN
from ..moments.squeezing import squeezing_of
from ..tomography.survey import Survey
from .estimate_figures import (
    SmallestVariance,
    curves_of,
    husimi_functions,
    paper_variances,
    smallest_variance,
    with_other_damping,
)
from .physical_figures import PhysicalFigure, physical_figures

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
        return fit_moments(self._shots, next(iter(self.estimates.values())).noise, ONE_SPIN)

    @cached_property
    def curves(self) -> list[Plot]:
        spectra = None
        if len(self.estimates) == 1:
            ((label, estimate),) = self.estimates.items()
            spectra = with_other_damping(estimate, self._cell.estimator(label), self._shots)
        return curves_of(self.estimates, self._fit, spectra, self.truth)

    @cached_property
    def physical(self) -> dict[str, list[PhysicalFigure]]:
        """Of the estimates that are states. The repeats of the study give their scatter."""
        cell = self._cell
        found = {}
        for label, estimate in self.estimates.items():
            if estimate.state is None:
                continue
            target = cell.source.at(cell.j) if abs(estimate.j / cell.j - 1) <= _SAME_SPIN else None
            found[label] = physical_figures(estimate, self._shots, Survey.of(self._shots, estimate.noise), None, target)
        return found

    @cached_property
    def husimi_functions(self) -> dict[str, Multipoles]:
        """Of the truth, and of the estimates that are states."""
        functions: dict[str, Multipoles] = {}
        for label in self.physical:
            functions |= husimi_functions(self.estimates[label], self.truth, label)
        return functions

    @cached_property
    def smallest_variance(self) -> SmallestVariance | None:
        try:
            squeezing = squeezing_of(self._fit)
            papers = {label: paper_variances(estimate, squeezing) for label, estimate in self.estimates.items()}
            return smallest_variance(squeezing, self._fit.j, papers, truth=self.truth)
        except InputError:  # not every layout and state has a squeezing figure
            return None
