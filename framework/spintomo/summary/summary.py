"""Everything that is concluded from one set of measured shots."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ..error_bars.uncertainty import Uncertainty, uncertainty
from ..errors import InputError
from ..host.contracts import Estimator, LinearEstimator
from ..likelihood.histograms import compare_histograms, worse_fit
from ..merit.accuracy import smallest_eigenvalue
from ..model.estimate import Estimate
from ..model.moments import Moments
from ..model.multipoles import degree_sums
from ..model.shots import Shots
from ..moments.fit import MomentFit, fit_moments, pack
from ..moments.goodness import GoodnessOfFit, goodness_of
from ..moments.squeezing import Squeezing, check_mean_spin, squeezing_of
from ..tomography.least_squares_map import LeastSquaresMap
from ..tomography.survey import Survey
from .axis_table import AxisStatistics, by_axis
from .physical_figures import PhysicalFigure, physical_figures

T = TypeVar("T")
_LISTED_AXES = 400
_NEGLIGIBLE_EIGENVALUE = -1e-3


@dataclass(frozen=True)
class Measured:
    """A figure with its standard error. The value is None if the axes leave it undetermined."""

    value: float | None
    error: float | None = None


@dataclass(eq=False)
class Summary:
    """``pictured`` is the estimate as far as a picture of it is honest, if at all.

    ``omissions`` say which figures are missing, and why.
    """

    shots: Shots
    survey: Survey
    estimate: Estimate
    estimator: Estimator
    fit: MomentFit
    goodness: GoodnessOfFit
    axes: list[tuple[AxisStatistics, Shots]]
    errors: Uncertainty | None = None
    squeezing: Squeezing | None = None
    pictured: Estimate | None = None
    physical: list[PhysicalFigure] = field(default_factory=list)
    omissions: list[str] = field(default_factory=list)

    def attempt(self, what: str, compute: Callable[[], T]) -> T | None:
        """The figure, or None and a recorded reason."""
        try:
            return compute()
        except InputError as error:
            self.omissions.append(f"No {what}. {error}")
            return None

    def is_cut_short(self) -> bool:
        """Whether the top degrees still hold clear signal, so that the cut at k_max distorts the estimate."""
        estimate, errors = self.estimate, self.estimate.errors
        if errors is None or errors.shape[1] <= estimate.k_max or estimate.k_max >= self.survey.two_j:
            return False
        signal, noise = degree_sums(np.abs(estimate.multipoles.values) ** 2), degree_sums((errors**2).sum(axis=0))
        return bool(signal[-3:].sum() > 3 * noise[-3:].sum())

    @cached_property
    def mean_spin(self) -> dict[str, Measured]:
        """<Jx>, <Jy> and <Jz>: fitted to the shots where the axes see them, else from a completed estimate."""
        found, completed = {}, self.estimate.options.get("hemisphere") and self.estimate.has_moments
        completed = completed and not self.is_cut_short()
        errors: Moments | None = self.errors.moments() if completed and self.errors else None
        for index, (name, direction) in enumerate(zip("xyz", np.eye(3))):
            if self.fit.mean.determines(direction):
                found[name] = Measured(float(self.fit.mean.value[index]), self.fit.mean.error(direction))
            elif completed:
                found[name] = Measured(
                    float(self.estimate.moments().mean[index]), float(errors.mean[index]) if errors else None
                )
            else:
                found[name] = Measured(None)
        return found

    def covariance(self) -> dict[str, Measured]:
        """The symmetrised covariances of the spin, less the noise."""
        found, spread = {}, self.fit.spread
        for a, b in zip(*np.triu_indices(3)):
            direction = pack(np.outer(np.eye(3)[a], np.eye(3)[b]))
            known = spread.determines(direction)
            found["xyz"[a] + "xyz"[b]] = (
                Measured(float(direction @ spread.value), spread.error(direction)) if known else Measured(None)
            )
        return found

    def multipole(self, k: int, q: int) -> tuple[Measured, Measured]:
        """Re and Im of rho_kq."""
        estimate, value = self.estimate, self.estimate.multipoles[k, q]
        errors = estimate.errors if estimate.errors is not None and k < estimate.errors.shape[1] else None
        real, imag = (
            Measured(part, None if errors is None else float(errors[index, k, q]))
            if estimate.determined is None or estimate.determined[index, k, q]
            else Measured(None)
            for index, part in enumerate((value.real, value.imag))
        )
        return real, imag

    def extreme_coherence(self) -> tuple[Measured, Measured] | None:
        """Re and Im of <j, j| rho |j, -j>, which is the multipole k = q = 2j, if j is fixed and it is in reach."""
        two_j = self.survey.two_j
        if not self.survey.fixed_j or not 1 < two_j <= self.estimate.k_max:
            return None
        real, imag = (
            part if part.value is None else replace(part, value=(-1) ** two_j * part.value)
            for part in self.multipole(two_j, two_j)
        )
        return None if real.value is None and imag.value is None else (real, imag)


def _positivity_notes(estimate: Estimate) -> list[str]:
    smallest = smallest_eigenvalue(estimate)
    if smallest is None or smallest > _NEGLIGIBLE_EIGENVALUE:
        return []
    return [
        f"This linear estimate is not a state: its matrix has the eigenvalue {smallest:.2g}. "
        "For a positive one, use --estimator likelihood."
    ]


def _picture(summary: Summary) -> Estimate:
    survey, estimate, estimator = summary.survey, summary.estimate, summary.estimator
    inverts = not isinstance(estimator, LinearEstimator) or isinstance(
        estimator.fit(summary.shots, estimate.noise).map, LeastSquaresMap
    )
    reach = survey.determined if inverts else survey.supported
    if reach < min(survey.picture_degree, max(estimate.k_max, 2)):
        raise InputError(
            f"It needs every degree through {survey.picture_degree}, and these axes give them through {reach}: "
            "it would show the layout more than the state."
        )
    if estimate.options.get("partial") and reach < estimate.k_max:
        return replace(estimate, multipoles=estimate.multipoles.resized(reach))
    return estimate


def summarise(
    shots: Shots,
    survey: Survey,
    estimate: Estimate,
    estimator: Estimator,
    mean_spin: ArrayLike | None = None,
    resamples: int | None = None,
    target: Any = None,
) -> Summary:
    fit = fit_moments(shots, estimate.noise)
    check_mean_spin(mean_spin, fit.j)
    summary = Summary(shots, survey, estimate, estimator, fit, goodness_of(fit), by_axis(shots, _LISTED_AXES))
    errors = summary.attempt(
        "error bars", lambda: uncertainty(estimate, shots, estimator=estimator, resamples=resamples)
    )
    if errors is not None:
        summary.estimate = errors.estimate = replace(estimate, errors=errors.multipoles(errors.quick_degree))
        summary.errors = errors
    if estimate.options.get("hemisphere") and summary.is_cut_short():
        summary.omissions.append(
            f"The state has finer structure than degree {estimate.k_max}, so the completion is rough."
        )
    if survey.two_j > 1:  # a spin 1/2 has the same variance across any mean
        summary.squeezing = summary.attempt("squeezing", lambda: squeezing_of(fit, mean_spin))
    if estimate.state is not None:
        summary.physical = physical_figures(estimate, shots, survey, errors, target)
        summary.goodness = worse_fit(summary.goodness, compare_histograms(estimate, shots))
    else:
        summary.omissions.extend(_positivity_notes(estimate))
    summary.pictured = summary.attempt("picture of the Wigner function", lambda: _picture(summary))
    return summary
