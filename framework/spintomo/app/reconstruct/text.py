"""The words on measured shots that the page, the terminal and results.json share."""

from spintomo.analysis.quantities.measured import Measured
from spintomo.app.inspect.summary import table_of_axes
from spintomo.app.pages.estimate_tables import assuming, bias_note, figure_text
from spintomo.host.verdict import Table
from spintomo.model.noise import Noise, describe_noise
from spintomo.model.shots import Shots
from spintomo.moments.claims import Claims, claim_on, notes_of, table_of
from spintomo.support.limits import LARGEST_J_OF_A_PURITY
from spintomo.support.notes import ATOMS, Note, as_note, warning
from spintomo.support.wording import axis_text, decibels, with_error

from .diagnosis import findings
from .summary import Summary


def shown(figure: Measured) -> str:
    return "undetermined" if figure.value is None else assuming(with_error(figure.value, figure.error), figure.assumes)


def claims_table(summary: Summary) -> Table:
    header, *rows = table_of(summary.claims)
    return Table(f"Hypothesis tests, at a significance level of {100 * summary.claims.false_alarm:g}%", header, rows)


def notes_on_the_claims(summary: Summary, *, leading: bool) -> list[str]:
    """The ``leading`` ones are common to all, or belong to a significant claim or to the fidelity."""
    claims = summary.claims
    if claims.is_withheld:  # the warnings say why
        return []
    fidelity = claim_on(claims, "fidelity")
    own = {name: claim for name, claim in claims.items() if (claim.significant or claim is fidelity) == leading}
    if summary.fit.j > LARGEST_J_OF_A_PURITY:  # nothing that a lab could measure would give it
        own = {name: claim for name, claim in own.items() if claim is not claim_on(claims, "purity")}
    notes = notes_of(Claims(own, claims.false_alarm, claims.notes if leading else ()))
    return [as_note(note).with_flags for note in notes]


def warnings(summary: Summary) -> list[str]:
    """What could change a conclusion."""
    found: list[str] = []
    if summary.claims.is_withheld:
        found += [as_note(note).with_flags for note in summary.claims.notes]
    elif summary.estimate.contradiction is not None:
        found.append(summary.estimate.contradiction)
    elif summary.goodness.rejected:
        found.append(repr(summary.goodness))
    return found + findings(summary.diagnosis) + [note.with_flags for note in _all_remarks(summary) if note.is_warning]


def verdict(summary: Summary) -> str:
    """On the fit. Moments that agree among the axes do not make up for a broken assumption."""
    if summary.claims.is_impossible:
        return "The fit is rejected: no state gives these data. Nothing is claimed."
    if summary.is_refuted and not summary.goodness.rejected:
        return (
            "The fit of a symmetric spin is rejected, and the quantities that assume one are withheld. The claims do "
            "not assume it."
        )
    if findings(summary.diagnosis) and not summary.goodness.rejected:
        return f"{summary.goodness!r} But the run has a fault, which these values do not allow for."
    return repr(summary.goodness)


def _squeezing_headlines(summary: Summary) -> list[list[str]]:
    squeezing = summary.squeezing
    if squeezing is None:
        return []
    name = "Squeezing" if summary.may_have_a_mean_spin else "Smallest variance over j/2"
    axis = axis_text(squeezing.theta, squeezing.phi, squeezing.theta_error, squeezing.phi_error)

    rows = []
    if not summary.claims.is_impossible:
        along = f"{decibels(squeezing.db, squeezing.db_error)} along {axis}"
        rows.append([name, assuming(along, squeezing.assumes)])
        variance = with_error(squeezing.variance, squeezing.variance_error)
        rows.append(["Smallest variance", assuming(variance, squeezing.assumes)])
    if squeezing.raw_db is not None and (squeezing.raw_db != squeezing.db or not rows):
        rows.append([f"{name} with no noise removed", decibels(squeezing.raw_db, squeezing.raw_db_error)])
    of_the_mean_spin = (*summary.fit.premises.assumed_of_the_mean_spin, *squeezing.assumes)
    assumes = list(dict.fromkeys(of_the_mean_spin))
    if squeezing.wineland_db is not None:
        wineland = decibels(squeezing.wineland_db, squeezing.wineland_db_error)
        rows.append(["Wineland parameter", assuming(wineland, assumes)])
    return rows


def headlines(summary: Summary) -> list[list[str]]:
    """The main figures, as pairs of a name and a text."""
    rows = [["Bloch vector <J>/j", ", ".join(shown(component) for component in summary.bloch_vector)]]
    rows += _squeezing_headlines(summary)
    coherence = summary.clear_extreme_coherence
    if coherence is not None:
        name = f"Coherence <j|ρ|-j>, q = 2j = {summary.survey.two_j}"
        rows.append([name, f"real part {shown(coherence.real)}, imaginary part {shown(coherence.imag)}"])
    for figure in summary.physical:
        if figure.error is None:  # else it is the claim's
            rows.append([f"The estimate's {figure.name}", figure_text(figure)])
    return rows


def _noise_remark(noise: Noise, shots: Shots) -> str:
    sources = []
    stated = describe_noise(noise)
    if stated:
        sources.append(stated)
    columns = [name for name in shots.to_dict() if name.startswith("sigma")]
    if columns:
        sources.append(f"{', '.join(columns)} from the file")
    return f"Assumed noise: {'; '.join(sources) or 'none'}."


def _all_remarks(summary: Summary) -> list[Note]:
    found = list(summary.shots.notes)
    found.append(_noise_remark(summary.estimate.noise, summary.shots))
    if summary.estimate.blocks is None:  # else its own notes say what the axes determine
        found.append(str(summary.survey))
    found += summary.estimate.notes
    if summary.squeezing is not None:
        found += summary.squeezing.notes
    if summary.physical and not summary.is_refuted:
        found.append(bias_note(summary.estimate))
    found += summary.omissions
    if any(ATOMS in as_note(note).subjects for note in summary.diagnosis["outliers"].notes):
        # The diagnosis knows the noise, so its advice on a cut replaces any other.
        found = [note for note in found if ATOMS not in as_note(note).subjects]
    # The claims repeat any doubts, unless the user has settled them.
    doubts = {*summary.shots._history.doubts, *map(warning, summary.doubts)}
    return [as_note(remark) for remark in found if remark not in doubts]


def remarks(summary: Summary) -> list[str]:
    """What was assumed, chosen and left out, apart from the `warnings`."""
    shown_first = warnings(summary)
    return [remark.with_flags for remark in _all_remarks(summary) if remark.with_flags not in shown_first]


def axis_table(summary: Summary) -> Table:
    return table_of_axes([axis.statistics for axis in summary.axes])
