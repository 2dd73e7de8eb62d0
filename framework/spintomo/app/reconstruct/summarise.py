"""Working out the summary of one set of measured shots."""

from dataclasses import replace

from spintomo.analysis.diagnostics.diagnose import diagnosis_of
from spintomo.analysis.error_bars.uncertainty import Uncertainty, uncertainty
from spintomo.analysis.invariant.histograms import block_histograms
from spintomo.analysis.likelihood.histograms import fitted_histograms, goodness_of_histograms, worse_fit
from spintomo.analysis.quantities.accuracy import smallest_eigenvalue
from spintomo.analysis.quantities.of_blocks import block_figures, heaviest_blocks, what_still_holds
from spintomo.analysis.quantities.of_one_spin import (
    held_against_the_counts,
    physical_figures,
    resolves_a_localised_state,
)
from spintomo.analysis.symmetry_test import asymmetry_of, held_against_the_shots, with_contradiction
from spintomo.host.estimator import Estimator
from spintomo.model.estimate import Estimate
from spintomo.model.shots import Shots
from spintomo.model.states.mixture import Mixture
from spintomo.moments.claims import Claims
from spintomo.moments.examination import Examination
from spintomo.moments.goodness import goodness_of
from spintomo.moments.squeezing import whole_squeezing
from spintomo.support.errors import InputError
from spintomo.tomography.survey import Survey

from .axis_table import by_axis
from .summary import Summary

_LISTED_AXES = 400  # more are a scan, whose single axes say little
_NEGLIGIBLE_EIGENVALUE = -1e-3
_RESAMPLES_FOR_A_SCATTER = 8  # that of a physical estimate is no error bar, and is needed only to a quarter
_LARGEST_J_REFITTED_UNASKED = 50
_MISFIT = "No symmetric spin with the stated noise gives these histograms."
_MISFIT_OF_ANY_STATE = "No state of the atoms with the stated noise gives these histograms."


def _positivity_notes(estimate: Estimate) -> list[str]:
    smallest = smallest_eigenvalue(estimate)
    if smallest is None or smallest > _NEGLIGIBLE_EIGENVALUE:
        return []
    return [
        f"This linear estimate is not a state: its matrix has the eigenvalue {smallest:.2g}. "
        "For a positive one, use --estimator likelihood."
    ]


def _honest_picture(estimate: Estimate, shots: Shots, survey: Survey) -> Estimate:
    resolved = survey.supported if estimate.resolution == "supported" else survey.determined
    needed = min(survey.picture_degree, max(estimate.k_max, 2))  # a low k_max may be meant, but not below the moments
    if resolved < needed and not resolves_a_localised_state(estimate, shots, survey):
        raise InputError(
            f"A picture needs every multipole through degree {survey.picture_degree}, and these axes give them only "
            f"through degree {resolved}. Add axes."
        )
    if estimate.resolution == "partial" and resolved < estimate.k_max:
        return replace(estimate, multipoles=estimate.multipoles.resized(resolved))
    return estimate


def _add_errors(summary: Summary, resamples: int | None) -> None:
    """Find the errors, and put those of the multipoles into the estimate."""

    if resamples is None and summary.estimate.state is not None:
        resamples = min(summary.estimator.resamples, _RESAMPLES_FOR_A_SCATTER)

    def find() -> Uncertainty:
        return uncertainty(summary.estimate, summary.shots, estimator=summary.estimator, resamples=resamples)

    errors = summary.attempt("error bars", find)
    if errors is None:
        return
    summary.estimate = replace(summary.estimate, errors=errors.multipoles(errors.quick_degree))
    errors.estimate = summary.estimate
    summary.errors = errors


def _hold_against_the_shots(summary: Summary, examination: Examination) -> None:
    """Test what the estimate assumed: by the moments, and if it is a state, by the whole histograms."""
    estimate = held_against_the_shots(summary.estimate, examination)
    summary.histograms = fitted_histograms(estimate, summary.shots) or block_histograms(estimate, summary.shots)
    of_the_histograms = goodness_of_histograms(summary.histograms)
    summary.goodness = worse_fit(summary.goodness, of_the_histograms)
    if estimate.contradiction is None and of_the_histograms.rejected and estimate.j >= 1:
        estimate = with_contradiction(estimate, _MISFIT if estimate.assumes_symmetric_spin else _MISFIT_OF_ANY_STATE)
    summary.estimate = estimate
    asymmetry = asymmetry_of(examination)
    if asymmetry is not None and estimate.assumes_symmetric_spin:
        summary.omissions.append(what_still_holds(asymmetry))


def _add_physical_figures(summary: Summary, target: Mixture | None) -> None:
    if summary.estimate.blocks is None:
        figures = physical_figures(summary.estimate, summary.shots, summary.survey, summary.errors, target)
    else:
        figures = block_figures(summary.estimate, summary.errors, target, summary.claims)
    atoms = 2 * summary.estimate.j
    summary.physical = [held_against_the_counts(figure, summary.claims, atoms) for figure in figures]


def summarise(
    examination: Examination,
    claims: Claims,
    survey: Survey,
    estimate: Estimate,
    estimator: Estimator,
    resamples: int | None = None,
    target: Mixture | None = None,
) -> Summary:
    """``target`` has the spin of the estimate."""
    shots, fit = examination.shots, examination.fit
    axes = by_axis(shots, _LISTED_AXES)
    summary = Summary(
        shots, survey, estimate, estimator, fit, goodness_of(fit), axes, claims, diagnosis_of(examination)
    )
    summary.doubts = examination.doubts
    _hold_against_the_shots(summary, examination)
    blocks = estimate.blocks
    is_slow_to_refit = blocks is not None or (estimate.state is not None and estimate.j > _LARGEST_J_REFITTED_UNASKED)
    if resamples is not None or not is_slow_to_refit:  # the bootstrap of such a fit gives no error bar
        _add_errors(summary, resamples)
    if estimate.assumed_hemisphere is not None and summary.is_cut_short:
        summary.omissions.append(
            f"The state has structure beyond degree {estimate.k_max}, so its extension from the plane to the "
            "hemisphere is only approximate."
        )
    if survey.two_j > 1:  # a spin 1/2 has the same variance across any mean
        summary.squeezing = summary.attempt("squeezing", lambda: whole_squeezing(examination))
    if blocks is not None:
        _add_physical_figures(summary, target)
        pictures = summary.attempt("picture of the Wigner function", lambda: heaviest_blocks(blocks, survey))
        summary.pictured_blocks = pictures or {}
        return summary
    if estimate.state is not None:
        _add_physical_figures(summary, target)
    else:
        summary.omissions.extend(_positivity_notes(estimate))
    summary.pictured = summary.attempt(
        "picture of the Wigner function", lambda: _honest_picture(summary.estimate, shots, survey)
    )
    return summary
