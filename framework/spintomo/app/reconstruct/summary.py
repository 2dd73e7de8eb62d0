"""Everything that is concluded from one set of measured shots."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from spintomo.analysis.diagnostics.diagnose import Diagnosis
from spintomo.analysis.error_bars.negativity import NegativePoints, find_negativity, negativity_of_a_biased_estimate
from spintomo.analysis.error_bars.uncertainty import Uncertainty
from spintomo.analysis.likelihood.histograms import Histogram
from spintomo.analysis.quantities.measured import (
    Measured,
    MeasuredComplex,
    MeasuredMultipole,
    assumptions_of,
    measured_multipole,
)
from spintomo.analysis.quantities.of_any_estimate import (
    PaperVariances,
    SmallestVariance,
    curves_of,
    husimi_functions,
    paper_variances,
    smallest_variance,
    with_other_damping,
)
from spintomo.analysis.quantities.of_blocks import linear_inversion, spin_weight_plot
from spintomo.analysis.quantities.of_one_spin import PhysicalFigure
from spintomo.host.estimator import Estimator
from spintomo.host.verdict import Plot
from spintomo.model.estimate import Estimate, fine_state_of
from spintomo.model.layout import Layout
from spintomo.model.shots import Shots
from spintomo.model.states.multipoles import Multipoles
from spintomo.moments.claims import Claims
from spintomo.moments.fit import MomentFit, pack
from spintomo.moments.goodness import GoodnessOfFit
from spintomo.moments.squeezing import Squeezing
from spintomo.support.errors import InputError
from spintomo.tomography.survey import Survey
from spintomo.tomography.view import View

from .axis_table import MeasuredAxis
from .few_axes import plots_for_few_axes
from .histogram_plots import histogram_plots

T = TypeVar("T")
_LISTED_DEGREE = 40  # the estimate's file holds the rest
_DRAWN_AXES = 20_000  # more would not show in a picture
_CLEAR_COHERENCE = 4  # standard errors
_ERROR_IF_UNKNOWN = 1e-3  # of a coherence, so that the aliasing of infinite data is not reported as one
_COMPONENTS = "xyz"
_POLE_OR_EQUATOR = 1e-3  # |sin θ cos θ|; covers angles that were saved with four digits


def _is_known(multipole: MeasuredMultipole) -> bool:
    return multipole.real.value is not None or multipole.imag.value is not None


@dataclass(eq=False)
class Summary:
    """``pictured`` is the estimate as far as a picture of it is honest, if at all.

    ``omissions`` say which figures are missing, and why. The properties are worked out on first use, so
    that a plot which fails for an odd estimate costs only its own section of a page.
    """

    shots: Shots
    survey: Survey
    estimate: Estimate
    estimator: Estimator
    fit: MomentFit
    goodness: GoodnessOfFit
    axes: list[MeasuredAxis]
    claims: Claims
    diagnosis: Diagnosis
    histograms: list[Histogram] = field(default_factory=list)
    errors: Uncertainty | None = None
    squeezing: Squeezing | None = None
    pictured: Estimate | None = None
    pictured_blocks: dict[str, Multipoles] = field(default_factory=dict)
    physical: list[PhysicalFigure] = field(default_factory=list)
    doubts: tuple[str, ...] = ()  # on whether what was counted are atoms
    omissions: list[str] = field(default_factory=list)

    def attempt(self, what: str, compute: Callable[[], T]) -> T | None:
        """The figure, or None and a recorded reason."""
        try:
            return compute()
        except InputError as error:
            self.omissions.append(f"No {what}. " + error.note)
            return None

    @property
    def is_refuted(self) -> bool:
        """Whether the shots contradict what the estimate assumed, so that no figure may be read from it."""
        return self.estimate.contradiction is not None

    @property
    def has_error_bars(self) -> bool:
        """Whether the errors of the estimate are more than the scatter of a biased one."""
        return self.errors is not None and self.errors.covers_truth

    @property
    def assumes(self) -> tuple[str, ...]:
        return assumptions_of(self.estimate)

    @property
    def is_cut_short(self) -> bool:
        return self.errors is not None and self.errors.is_cut_short

    @cached_property
    def mean_spin(self) -> dict[str, Measured]:
        """<Jx>, <Jy> and <Jz>: fitted to the shots where the axes see them, else from a completed estimate."""
        fitted = self.fit.mean
        found = {}
        for index, direction in enumerate(np.eye(3)):
            if fitted.determines(direction):
                found[_COMPONENTS[index]] = Measured(float(fitted.value[index]), fitted.error(direction))
            else:
                found[_COMPONENTS[index]] = self._completed_mean_spin[index]
        return found

    @cached_property
    def _completed_mean_spin(self) -> list[Measured]:
        """What follows from the hemisphere that the estimate assumed."""
        estimate = self.estimate
        is_distorted = self.is_cut_short or bool(estimate.ignored_effects) or self.is_refuted
        if estimate.assumed_hemisphere is None or not estimate.has_moments or is_distorted:
            return [Measured(None) for _ in _COMPONENTS]
        means = estimate.moments().mean
        if self.errors is None or not self.has_error_bars:
            return [Measured(float(mean), None, self.assumes) for mean in means]
        errors = self.errors.moments().mean
        return [Measured(float(mean), float(error), self.assumes) for mean, error in zip(means, errors)]

    @cached_property
    def bloch_vector(self) -> list[Measured]:
        """<J>/j."""
        return [component.divided_by(self.fit.j) for component in self.mean_spin.values()]

    @cached_property
    def covariance(self) -> dict[str, Measured]:
        """The symmetrised covariances of the spin, less the noise, under names such as "xy"."""
        spread = self.fit.spread
        unit = np.eye(3)
        found = {}
        for row, column in zip(*np.triu_indices(3)):
            name = _COMPONENTS[row] + _COMPONENTS[column]
            direction = pack(np.outer(unit[row], unit[column]))
            if spread.determines(direction):
                found[name] = Measured(float(direction @ spread.value), spread.error(direction), self.fit.assumes)
            else:
                found[name] = Measured(None)
        return found

    @property
    def may_have_a_mean_spin(self) -> bool:
        """False if the axes see all of <J> and find none, so that a small variance is no squeezing."""
        sees_every_component = self.fit.mean.basis.shape[1] == 3
        found_one = self.squeezing is not None and self.squeezing.mean_spin is not None
        return found_one or not sees_every_component

    @cached_property
    def multipoles(self) -> list[MeasuredMultipole]:
        """The lower ones, by degree and then by order."""
        found = []
        for k in range(min(self.estimate.k_max, _LISTED_DEGREE) + 1):
            for q in range(k + 1):
                withheld = MeasuredMultipole(k, q, Measured(None), Measured(None))
                found.append(withheld if self.is_refuted else measured_multipole(self.quoted, k, q))
        return found

    @cached_property
    def quoted(self) -> Estimate:
        """The estimate, with its errors only if they may stand beside a value."""
        return self.estimate if self.has_error_bars else replace(self.estimate, errors=None)

    @cached_property
    def _on_the_equator(self) -> np.ndarray:
        """For each row of the shots."""
        return np.abs(np.cos(self.shots.theta)) < _POLE_OR_EQUATOR

    @property
    def _is_a_parity_scan(self) -> bool:
        is_at_a_pole = np.abs(np.sin(self.shots.theta)) < _POLE_OR_EQUATOR
        return bool(np.all(self._on_the_equator | is_at_a_pole) and self._on_the_equator.any())

    @cached_property
    def _coherence_of_any_state(self) -> MeasuredMultipole | None:
        """On the equator, the frequency 2j shows the extreme coherence of any state, symmetric or not.

        So the equator alone must determine it. What the poles add holds only for a symmetric spin.
        """
        two_j = self.survey.two_j
        needs_an_error_bar = self.estimate.blocks is not None
        if not self._is_a_parity_scan or (self.physical and not needs_an_error_bar):
            return None
        if self._on_the_equator.all() and not needs_an_error_bar:
            return measured_multipole(replace(self.quoted, assumes_symmetric_spin=False), two_j, two_j)
        scan = linear_inversion(self.shots.select(self._on_the_equator), self.estimate.noise)
        if scan is None or scan.k_max < two_j:
            return None
        found = measured_multipole(scan, two_j, two_j)
        return found if _is_known(found) else None

    @cached_property
    def extreme_coherence(self) -> MeasuredComplex | None:
        """<j, j| rho |j, -j>, which is the multipole k = q = 2j up to a sign, if j is fixed and it is in reach."""
        two_j = self.survey.two_j
        if not self.survey.fixed_j or not 1 < two_j <= self.estimate.k_max:
            return None
        multipole = self._coherence_of_any_state
        if multipole is None and not self.is_refuted:
            multipole = measured_multipole(self.quoted, two_j, two_j)
        if multipole is None or not _is_known(multipole):
            return None
        sign = (-1) ** two_j
        return MeasuredComplex(multipole.real.divided_by(sign), multipole.imag.divided_by(sign))

    @property
    def clear_extreme_coherence(self) -> MeasuredComplex | None:
        """The same, if it stands well clear of zero."""
        coherence = self.extreme_coherence
        if coherence is None:
            return None
        scattered = measured_multipole(self.estimate, self.survey.two_j, self.survey.two_j)
        parts = [scattered.real, scattered.imag]
        if self._coherence_of_any_state is not None and (coherence.real.error or coherence.imag.error):
            parts = [coherence.real, coherence.imag]
        for part in parts:
            if part.value is not None and abs(part.value) > _CLEAR_COHERENCE * (part.error or _ERROR_IF_UNKNOWN):
                return coherence
        return None

    @cached_property
    def negativity(self) -> NegativePoints | None:
        """None where the picture rings, is not of the whole estimate, or has nothing to be tested against."""
        if self.pictured is not self.estimate or self.is_refuted:
            return None
        if fine_state_of(self.estimate) is not None:  # no linear estimate could confirm a mark; the claim stands for it
            return None
        view = View.of(self.estimate)
        if self.errors is None:
            is_a_fit_to_counts = self.estimate.state is not None and self.shots.is_counted
            return negativity_of_a_biased_estimate(self.estimate, self.shots, view) if is_a_fit_to_counts else None
        return None if self.errors.rings or self.is_cut_short else find_negativity(self.errors, view)

    @cached_property
    def paper_variances(self) -> PaperVariances | None:
        if self.squeezing is None or self.pictured is None or self.is_refuted:
            return None
        return paper_variances(self.estimate, self.squeezing)

    @cached_property
    def smallest_variance(self) -> SmallestVariance | None:
        if self.squeezing is None or self.paper_variances is None:
            return None
        error = None
        if self.errors is not None and self.has_error_bars and self.estimate.has_moments:
            error = float(self.errors.variance(self.squeezing.theta, self.squeezing.phi))
        return smallest_variance(self.squeezing, self.fit.j, {"estimate": self.paper_variances}, multipole_error=error)

    @cached_property
    def curves(self) -> list[Plot]:
        if self.pictured is None:
            return []
        spectra = with_other_damping(self.pictured, self.estimator, self.shots)
        return curves_of({"estimate": self.pictured}, self.fit, spectra)

    @cached_property
    def husimi_functions(self) -> dict[str, Multipoles]:
        return {} if self.pictured is None else husimi_functions(self.estimate)

    @cached_property
    def plots_for_few_axes(self) -> list[Plot]:
        return plots_for_few_axes(None if self.is_refuted else self.quoted, self.shots, self.survey, self.axes)

    @cached_property
    def spin_weight_plot(self) -> Plot | None:
        blocks = self.estimate.blocks
        return None if blocks is None or self.is_refuted else spin_weight_plot(blocks)

    @cached_property
    def histogram_plots(self) -> list[Plot]:
        return histogram_plots(self.histograms)

    @cached_property
    def drawn_layout(self) -> Layout:
        """The axes with their shots; of very many, an even sample."""
        axes = self.fit.axes
        step = len(axes) // _DRAWN_AXES + 1
        return Layout(axes.theta[::step], axes.phi[::step], axes.count[::step])
