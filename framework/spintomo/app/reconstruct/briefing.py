"""The answer of a reconstruction, for the terminal and for the top of the page."""

import math

import numpy as np

from spintomo.analysis.diagnostics.diagnose import data_quality
from spintomo.moments.claim import ENTANGLED
from spintomo.moments.claims import statements_of
from spintomo.moments.claims_in_words import ENTANGLEMENT, NOT_FOUND, NOT_TESTED, assuming
from spintomo.moments.squeezing import squeezing_in_words
from spintomo.support.briefing import Briefing, Statement
from spintomo.support.notes import as_note
from spintomo.support.wording import counted, format_value

from .summary import Summary
from .text import shown, warnings

_LOCALISED = 0.9  # share of j in the mean spin
_FEWEST_AXES_OF_A_SCAN = 8
_CLEAR = 3  # standard errors
_VARYING_ATOM_NUMBER = 0.05  # rms


def size_of_data(summary: Summary) -> str:
    shots, plane = summary.shots, summary.survey.plane
    amount = "Infinite data" if shots.infinite else counted(shots.total, "shot")
    axes = counted(summary.survey.axes, "axis", "axes")
    where = " of the equator" if plane is not None and plane.is_equator and summary.survey.axes > 1 else ""
    counted_j, count = summary.fit.rows.corrected.as_set.j, summary.fit.rows.corrected.count
    spread = 2 * math.sqrt(np.average((counted_j - summary.fit.j) ** 2, weights=count))
    atoms = counted(round(2 * summary.fit.j), "atom")
    if spread > _VARYING_ATOM_NUMBER:
        atoms += f", with a scatter of {format_value(float(f'{spread:.2g}'))} from shot to shot"
    return f"{amount} on {axes}{where}; {atoms}."


def _squeezing(summary: Summary) -> list[Statement]:
    """A variance that has no mean spin beside it is no squeezing."""
    squeezing = summary.squeezing
    if squeezing is None or summary.claims.is_impossible:
        return []
    text = f"{squeezing_in_words(squeezing)} {assuming(squeezing.assumes)}".strip()
    if summary.may_have_a_mean_spin:
        return [Statement("Squeezing", text)]
    if squeezing.db > -_CLEAR * squeezing.db_error:
        return []
    return [Statement("Variance", f"The smallest is {text}", "There is no mean spin, so this is not squeezing.", True)]


def _coherence(summary: Summary) -> list[Statement]:
    coherence = summary.clear_extreme_coherence
    if coherence is None:
        return []
    parts = f"The real part of <j|ρ|-j> is {shown(coherence.real)}, and its imaginary part is {shown(coherence.imag)}."
    return [Statement("Coherence", parts, is_minor=True)]


def _might_be_fitted(summary: Summary) -> bool:
    """A localised state needs only a scan across its mean spin."""
    is_localised = np.linalg.norm(summary.fit.mean.value) > _LOCALISED * summary.fit.j
    is_linear = summary.estimate.state is None and summary.estimate.blocks is None
    return bool(is_localised and is_linear and summary.survey.axes >= _FEWEST_AXES_OF_A_SCAN and not summary.is_refuted)


def _picture(summary: Summary) -> Statement:
    estimate, plane = summary.estimate, summary.survey.plane
    by = f"the estimator {estimate.estimator}"
    if summary.pictured_blocks:
        text = f"The report shows the Wigner function of the likeliest total spins, from {by}."
    elif summary.pictured is None and _might_be_fitted(summary):
        text = "These axes are too few for backprojection. With --estimator likelihood they may give a picture."
    elif summary.pictured is None:
        text = "These axes are too few for a Wigner function. The report shows what they do determine."
    elif summary.is_refuted:
        text = f"The Wigner function in the report, from {by}, only mimics the shots: it is not the atoms' state."
    elif plane is not None and estimate.assumed_hemisphere is None:
        mirrored = f"The Wigner function from {by} shows the state together with its mirror image. "
        text = mirrored + "If the state lies on one side of the axes, give " + plane.hemispheres + "."
    else:
        text = f"The report shows the Wigner function, from {by}."
        return Statement("Picture", text, assuming(summary.assumes), is_minor=True)
    return Statement("Picture", text, is_minor=True)


def _data_quality(summary: Summary) -> Statement:
    is_misfit = summary.goodness.rejected or summary.is_refuted or summary.claims.is_impossible
    fit = "The shots contradict the model, as the warning above says. " if is_misfit else ""
    return Statement("Data quality", fit + data_quality(summary.diagnosis), is_minor=not is_misfit)


def briefing_of(summary: Summary) -> Briefing:
    of_claims = statements_of(summary.claims)
    all_warnings = warnings(summary)
    if summary.claims.is_withheld:
        of_claims = [Statement("Claims", "None is made, for the reason in the warning above.")]
    else:
        all_warnings += [as_note(note).with_flags for note in summary.claims.notes]
    leading = [each for each in of_claims if each.topic == ENTANGLEMENT]
    others = [each for each in of_claims if each.topic != ENTANGLEMENT]
    found = [each for each in others if each.topic not in (NOT_FOUND, NOT_TESTED)]
    missing = [each for each in others if each not in found]
    is_entangled = summary.claims[ENTANGLED].significant
    opening = [*leading, *_squeezing(summary)] if is_entangled else [*_squeezing(summary), *leading]
    statements = [*opening, *found, *_coherence(summary), *missing, _data_quality(summary), _picture(summary)]
    return Briefing(size_of_data(summary), [each.with_flags() for each in statements], all_warnings)
