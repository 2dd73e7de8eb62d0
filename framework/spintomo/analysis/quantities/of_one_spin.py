"""Fidelity, purity and Fisher information of a physical estimate.

They are biased, often by many times their scatter, so a bootstrap gives them no interval that covers the truth.
Their intervals are those that the witnesses give.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from spintomo.analysis.error_bars.uncertainty import Bootstrap, Uncertainty
from spintomo.model.estimate import Estimate, fine_state_of, multipoles_of
from spintomo.model.noise import Noise
from spintomo.model.shots import Shots
from spintomo.model.states.decohered import any_state
from spintomo.model.states.mixture import Mixture
from spintomo.model.states.multipoles import Multipoles, is_too_fine
from spintomo.model.values import angles, tangents
from spintomo.moments.claim import Claim, Quantity
from spintomo.moments.claims import Claims, claim_on
from spintomo.moments.premises import POOLED
from spintomo.support import budgets
from spintomo.tomography.axes import Axes
from spintomo.tomography.determination import Determination
from spintomo.tomography.survey import Survey

from .measured import assumptions_of
from .physical import fidelity, fisher_information, purity

_UNSEEN = 0.02  # share of the power that may escape the axes before a figure counts as undetermined
_NEGLIGIBLE_TAIL = 1e-8  # the degrees beyond it cannot move that share
_FAINT_TAIL = 1e-4  # the axes need not reach the degrees beyond it
_LOCALISED = 0.9  # share of j in the mean spin
_ACROSS = 0.5  # sine of an axis's angle from the mean spin, from which it sees a quadrature
_WIDEST_ROUND_GAP = np.pi / 6
_PURE = 1 - 1e-9  # purity of a pure state, less rounding
FIDELITY: Quantity = "fidelity"
PURITY: Quantity = "purity"
FISHER: Quantity = "Fisher information per atom"


@dataclass(frozen=True)
class PhysicalFigure:
    """``value`` is None if the shots contradict what it ``assumes``. ``error`` and ``interval`` come from the counts.

    ``scatter`` is the bootstrap's spread, and ``shift`` its mean less the value: a hint of the bias.
    """

    name: str
    value: float | None
    determined: bool
    error: float | None = None
    interval: tuple[float, float] | None = None
    shift: float | None = None
    scatter: float | None = None
    assumes: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class _StateOnAxes:
    """Whether the `Determination` of some axes covers one particular state.

    A ``one_sided`` state follows from its mirror-even part.
    """

    axes: Axes
    survey: Survey
    one_sided: bool

    @property
    def misses_the_mirror_odd_part(self) -> bool:
        return self.survey.plane is not None and not self.one_sided

    def sees(self, multipoles: Multipoles) -> bool:
        """Whether measurements along these axes depend on nearly all of the power."""
        multipoles = multipoles.trimmed(_NEGLIGIBLE_TAIL)
        power = multipoles.spectrum() * (2 * np.arange(multipoles.k_max + 1) + 1)
        is_affordable = budgets.can_find_power_seen(len(self.axes), multipoles.k_max)
        if is_affordable and not self.one_sided:
            seen = Determination.of(self.axes).power_seen(multipoles)
        elif self.misses_the_mirror_odd_part:
            return False
        else:
            seen = power[: self._degree_reached() + 1].sum()
        return bool(1 - seen / power.sum() < _UNSEEN)

    def sees_all_of(self, estimate: Estimate) -> bool:
        """Whether the whole state is determined.

        The regulariser fills what the axes miss with a featureless state, so the estimate's own power
        cannot show that it is all seen. The layout must reach the degrees that its spin can have.
        """
        if self.misses_the_mirror_odd_part:
            return False
        if self.sees_a_localised(estimate):
            return True
        if fine_state_of(estimate) is not None:
            return False
        own_degree = estimate.multipoles.trimmed(_FAINT_TAIL).k_max
        needed = min(2 * estimate.j, own_degree, self.survey.picture_degree)
        return self.survey.determined >= needed and self.sees(estimate.multipoles)

    def sees_a_localised(self, estimate: Estimate) -> bool:
        """Around a small patch of the sphere, axes that are close in its own round coordinates see all of it."""
        if self.misses_the_mirror_odd_part or not estimate.has_moments:
            return False
        moments = estimate.moments()
        if np.linalg.norm(moments.mean) < _LOCALISED * estimate.j:
            return False
        across = np.array(tangents(*angles(moments.mean)))
        is_across = np.linalg.norm(self.axes.vectors @ across.T, axis=1) > _ACROSS
        to_round = np.linalg.cholesky(across @ moments.covariance @ across.T)
        x, y = (self.axes.vectors[is_across] @ across.T @ to_round).T
        azimuths = np.sort(np.arctan2(y, x) % np.pi)
        return bool(azimuths.size and np.diff(azimuths, append=azimuths[0] + np.pi).max() < _WIDEST_ROUND_GAP)

    def _degree_reached(self) -> int:
        """Where the survey stopped early, n axes are taken to be in general position, and to reach (n - 1) / 2."""
        if self.survey.capped:
            return max(self.survey.determined, (len(self.axes) - 1) // 2)
        return self.survey.determined


def resolves_a_localised_state(estimate: Estimate, shots: Shots, survey: Survey) -> bool:
    """Whether a fitted state covers only a small patch of the sphere, and the axes see all of that patch."""
    if estimate.state is None:
        return False
    on_axes = _StateOnAxes(Axes.of(shots.occupied(), Noise()), survey, estimate.assumed_hemisphere is not None)
    return on_axes.sees_a_localised(estimate)


def with_scatter(
    figure: PhysicalFigure, compute: Callable[[Estimate], float], errors: Uncertainty | None
) -> PhysicalFigure:
    """With its spread and its shift over the replicas, if the errors come from a bootstrap."""
    if not isinstance(errors, Bootstrap):
        return figure
    drawn = np.array([compute(replica) for replica in errors.replicas])
    return replace(figure, scatter=float(drawn.std(ddof=1)), shift=float(drawn.mean() - figure.value))


def physical_figures(
    estimate: Estimate, shots: Shots, survey: Survey, errors: Uncertainty | None, target: Any = None
) -> list[PhysicalFigure]:
    """The fidelity to any ``target``, the purity, and the largest Fisher information per atom."""
    on_axes = _StateOnAxes(
        Axes.of(shots.occupied(), Noise()), survey, one_sided=estimate.assumed_hemisphere is not None
    )
    is_all_seen = on_axes.sees_all_of(estimate)
    assumes = assumptions_of(estimate) if survey.fixed_j else (*assumptions_of(estimate), POOLED)

    def figure(name: str, compute: Callable[[Estimate], float], determined: bool) -> PhysicalFigure:
        if estimate.contradiction is not None:
            return PhysicalFigure(name, None, determined=False, assumes=assumes)
        found = PhysicalFigure(name, float(compute(estimate)), determined, assumes=assumes)
        return with_scatter(found, compute, errors)

    def fisher_per_atom(state: Estimate) -> float:
        return np.linalg.eigvalsh(fisher_information(state))[-1] / (2 * estimate.j)

    figures = []
    if target is not None:
        wanted = any_state(target)
        # Only the fidelity to a pure state is linear in rho, and so can be determined without all of rho.
        is_known = is_all_seen or purity(wanted) > _PURE
        if not isinstance(wanted, Mixture):
            is_known = is_all_seen
        elif not on_axes.sees_a_localised(estimate):
            is_known = is_known and not is_too_fine(wanted) and on_axes.sees(multipoles_of("target", wanted))
        figures.append(figure(FIDELITY, lambda state: fidelity(state, wanted), is_known))
    figures.append(figure(PURITY, purity, is_all_seen))
    figures.append(figure(FISHER, fisher_per_atom, is_all_seen))
    return figures


def _within(figure: PhysicalFigure, counted: Claim | None) -> PhysicalFigure:
    """The estimate's figure with the interval that the counts allow; or theirs, if it lies outside."""
    if counted is None or counted.value is None or counted.interval is None:
        return figure
    low, high = counted.interval
    if figure.value is not None and low <= figure.value <= high:
        return replace(figure, interval=counted.interval)
    return PhysicalFigure(figure.name, counted.value, True, counted.error, counted.interval, assumes=counted.assumes)


def _lower_end(claims: Claims, quantity: Quantity) -> float:
    claim = claim_on(claims, quantity)
    return 0.0 if claim is None or claim.interval is None else max(claim.interval[0], 0.0)


def held_against_the_counts(figure: PhysicalFigure, claims: Claims, atoms: float) -> PhysicalFigure:
    """With the interval that the claims give. Of the Fisher information they give only a lower bound."""
    counted_purity = claim_on(claims, PURITY)
    if figure.name == FIDELITY:
        return _within(figure, claim_on(claims, FIDELITY))
    if figure.name == PURITY and counted_purity is not None and counted_purity.error is not None:
        return _within(figure, counted_purity)
    if figure.value is None or figure.name not in (FISHER, PURITY):
        return figure
    if figure.name == FISHER:
        return replace(figure, interval=(min(_lower_end(claims, FISHER), atoms), atoms))
    # The largest eigenvalue of a state is at least its fidelity to any pure one.
    return replace(figure, interval=(max(_lower_end(claims, FIDELITY) ** 2, _lower_end(claims, PURITY)), 1.0))
