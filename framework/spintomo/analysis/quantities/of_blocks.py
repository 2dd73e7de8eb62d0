"""What is shown of an estimate that has one block for each total spin."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from spintomo.analysis.error_bars.uncertainty import ClosedForm, Uncertainty
from spintomo.host.estimator import RefutedSymmetry
from spintomo.host.registry import plugins_with_role
from spintomo.host.roles import NeedsNoSymmetry
from spintomo.host.verdict import Plot, Series
from spintomo.model.estimate import Estimate
from spintomo.model.noise import Noise
from spintomo.model.shots import Shots
from spintomo.model.states.blocks import BlockState
from spintomo.model.states.decohered import AnyState
from spintomo.model.states.multipoles import Multipoles
from spintomo.moments.claims import Claims, claim_on
from spintomo.support.errors import InputError
from spintomo.support.wording import counted
from spintomo.tomography.fits import least_squares_fit
from spintomo.tomography.scatter import Scatter
from spintomo.tomography.survey import Survey

from .of_one_spin import FIDELITY, FISHER, PURITY, PhysicalFigure, with_scatter
from .physical import fidelity, fisher_information, purity

SYMMETRIC_WEIGHT = "weight of the symmetric subspace"
_AVERAGED = "the state averaged over permutations"  # whose purity and Fisher information the real state's can exceed
_UNSEEN = 0.005  # share of the shots in rare atom numbers that the axes may leave undetermined
_PICTURED_BLOCKS = 3
_LIGHTEST_PICTURED = 0.02  # a lighter block shows mostly shot noise
_LIGHTEST_PLOTTED = 1e-4  # the plot of p_J ends one step beyond the last such weight
_MOST_PLOTTED_ATOM_NUMBERS = 6
_SECONDS_IN_A_MINUTE = 60


def _symmetric_weight(estimate: Estimate) -> float:
    assert estimate.blocks is not None
    return sum(block.weight for block in estimate.blocks.blocks if block.two_j == block.atoms)


def _fisher_per_atom(estimate: Estimate) -> float:
    assert estimate.blocks is not None
    mean_atoms = sum(atoms * chance for atoms, chance in estimate.blocks.atom_numbers.items())
    return np.linalg.eigvalsh(fisher_information(estimate))[-1] / mean_atoms


def _counts_give_the_fidelity(claims: Claims | None) -> bool:
    """As a value with an error, and not only as a bound."""
    claim = None if claims is None else claim_on(claims, FIDELITY)
    return claim is not None and claim.error is not None


def block_figures(
    estimate: Estimate, errors: Uncertainty | None, target: AnyState | None, claims: Claims | None = None
) -> list[PhysicalFigure]:
    """The fidelity to any ``target``, the symmetric weight, the purity, and the largest Fisher information per atom."""
    is_all_seen = estimate.determined is None or estimate.undetermined_share < _UNSEEN

    def figure(name: str, compute: Callable[[Estimate], float], *assumes: str) -> PhysicalFigure:
        if estimate.contradiction is not None:
            return PhysicalFigure(name, None, determined=False, assumes=assumes)
        found = PhysicalFigure(name, float(compute(estimate)), is_all_seen, assumes=assumes)
        return with_scatter(found, compute, errors)

    figures = []
    if target is not None:
        found = figure(FIDELITY, lambda state: fidelity(state, target))
        is_known = found.determined or (found.value is not None and _counts_give_the_fidelity(claims))
        figures.append(replace(found, determined=is_known))
    figures.append(figure(SYMMETRIC_WEIGHT, _symmetric_weight))
    figures.append(figure(PURITY, purity, _AVERAGED))
    figures.append(figure(FISHER, _fisher_per_atom, _AVERAGED))
    return figures


def linear_inversion(shots: Shots, noise: Noise) -> Estimate | None:
    """With its errors, for the coherence of a parity scan, which needs no symmetry. None if it would be biased."""
    if noise.effects or not shots.is_counted:
        return None
    fit = least_squares_fit(shots, noise, partial=True)
    estimate = fit.estimate()
    errors = ClosedForm(estimate, Scatter(fit))
    if not errors.covers_truth or errors.quick_degree < estimate.k_max:
        return None
    return replace(estimate, errors=errors.multipoles(), assumes_symmetric_spin=False)


def spin_weight_plot(state: BlockState) -> Plot:
    """p_J, apart for each of the commonest atom numbers."""
    chances = state.atom_numbers
    commonest = sorted(chances, key=lambda atoms: -chances[atoms])[:_MOST_PLOTTED_ATOM_NUMBERS]
    series = []
    for atoms in sorted(commonest, reverse=True):
        spins, weights = np.transpose(list(state.given(atoms).spin_weights.items()))
        shown = slice(np.flatnonzero(weights > _LIGHTEST_PLOTTED)[-1] + 2)
        label = counted(atoms, "atom")
        series.append(Series(label, spins[shown], chances[atoms] * weights[shown], style="points", group=label))
        series.append(Series("", spins[shown], chances[atoms] * weights[shown], group=label))
    return Plot("The chance of each total spin", "total spin J", "p_J", series)


def heaviest_blocks(state: BlockState, survey: Survey) -> dict[str, Multipoles]:
    """By their labels, each with a trace of one. A total spin of zero has nothing to show."""
    if survey.plane is not None or survey.determined < survey.picture_degree:
        raise InputError(
            "These axes are too few, or lie in a plane, so a picture would show artefacts of the axes. Add axes "
            "over the sphere."
        )
    candidates = [block for block in state.blocks if block.two_j and block.weight >= _LIGHTEST_PICTURED]
    pictures = {}
    for block in sorted(candidates, key=lambda block: -block.weight)[:_PICTURED_BLOCKS]:
        label = f"J = {block.two_j / 2:g}"
        if len(state.atom_numbers) > 1:
            label += f" of {counted(block.atoms, 'atom')}"
        pictures[f"{label}: {block.weight:.1%}"] = block.multipoles(block.two_j)
    return pictures


def what_still_holds(asymmetry: RefutedSymmetry) -> str:
    """For shots that reject the symmetric spin which their estimate assumed."""
    holds = "The claims still hold, and so do the mean spin, the covariances and the squeezing fitted to the shots."
    candidates = plugins_with_role(NeedsNoSymmetry)
    if not candidates:
        return holds
    name, estimator = next(iter(candidates.items()))
    try:
        seconds = estimator.seconds_for_shots(asymmetry.shots, asymmetry.noise)
    except InputError as refusal:
        return f"{holds} " + refusal.note
    duration = "under a minute"
    if seconds >= _SECONDS_IN_A_MINUTE:
        duration = f"about {counted(round(seconds / _SECONDS_IN_A_MINUTE), 'minute')}"
    return f"{holds} For a state that needs no symmetry, use --estimator {name}: it takes {duration}."
