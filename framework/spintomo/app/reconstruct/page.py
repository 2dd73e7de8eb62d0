"""The report on measured shots."""

from collections.abc import Iterator

from spintomo.app.inspect.page import reading_section
from spintomo.app.pages.estimate_tables import ONLY_OF_THE_ESTIMATE, physical_table, squeezing_table
from spintomo.app.pages.page import Block, Fold, Heading, Notes, Page, Text, blocks_of, guarded
from spintomo.app.pages.pictures import curves_picture, husimi_picture, layout_picture, plots_picture, wigner_picture
from spintomo.host.verdict import Table
from spintomo.model.estimate import Estimate, fine_state_of
from spintomo.moments.claims_in_words import assuming
from spintomo.support.notes import as_note

from .briefing import briefing_of
from .diagnosis import diagnosis_section
from .summary import Summary
from .text import claims_table, headlines, notes_on_the_claims, remarks, shown, verdict

_TABULATED_DEGREE = 2  # those of the moments


def _wigner_section(summary: Summary, estimate: Estimate) -> Iterator[Block]:
    caption = "The Wigner function. Red is positive and blue negative."
    if fine_state_of(estimate) is None:
        caption = f"The Wigner function through degree {estimate.k_max}. Red is positive and blue negative."
    if summary.is_refuted:
        caption += " This is not the state of the atoms, but the symmetric spin that mimics their shots."
    elif summary.assumes:
        caption += f" {assuming(summary.assumes)}"
    if summary.survey.plane is not None and estimate.assumed_hemisphere is None:
        sides = summary.survey.plane.hemispheres.with_flags
        caption += f" The axes cannot tell the state from its mirror image. If it lies on one side, give {sides}."
    marks = None
    negativity = summary.negativity
    if negativity is not None:
        marks = negativity.marks
        level = f"at a significance level of {100 * negativity.false_alarm:g}% for the whole map"
        if negativity.significant:
            caption += (
                f" Crosses mark the {negativity.significant} of {negativity.tested} points that are negative {level}."
            )
        else:
            caption += f" No point is negative {level}."
    if summary.is_cut_short or (summary.errors is not None and summary.errors.rings):
        caption += " The state has finer structure than these axes and degrees hold, so ripples may be artefacts."
    yield wigner_picture({estimate.estimator: estimate}, caption, marks)


def _curves_section(summary: Summary) -> Iterator[Block]:
    if summary.curves:
        yield Heading("Spectrum and variances")
        yield curves_picture(summary.curves)


def _blocks_section(summary: Summary) -> Iterator[Block]:
    if summary.spin_weight_plot is None:
        return
    yield Heading("Total spin")
    doubt = "" if summary.estimate.determined is None else " The axes do not determine every block."
    caption = "The symmetric subspace is the largest J of each atom number. These weights have no error bars."
    yield plots_picture([summary.spin_weight_plot], caption + doubt)
    if summary.pictured_blocks:
        caption = (
            "The Wigner function of each of the heaviest blocks, scaled to a trace of one. Red is positive and blue "
            "negative. The lighter a block, the more of its ripples are shot noise."
        )
        yield wigner_picture(summary.pictured_blocks, caption + doubt)


def _few_axes_section(summary: Summary) -> Iterator[Block]:
    if summary.plots_for_few_axes:
        yield Heading("What the axes determine")
        yield plots_picture(summary.plots_for_few_axes, "The histograms are those of the axes with the most shots.")


def _physical_section(summary: Summary) -> Iterator[Block]:
    if summary.histogram_plots:
        yield Heading("The fit")
        yield plots_picture(summary.histogram_plots, "The fitted distribution, with the noise, over the histograms.")
    if summary.is_refuted:
        return
    yield physical_table(summary.physical)
    yield Text(ONLY_OF_THE_ESTIMATE)
    if summary.husimi_functions:
        yield husimi_picture(summary.husimi_functions, summary.estimate)


def _moments_table(summary: Summary) -> Table:
    rows = []
    for component, figure in summary.mean_spin.items():
        rows.append([f"<J{component}>", shown(figure)])
    for pair, figure in summary.covariance.items():
        rows.append([f"Cov(J{pair[0]}, J{pair[1]})", shown(figure)])
    return Table("With the stated noise removed", ["moment", "value"], rows)


def _multipoles_table(summary: Summary) -> Table:
    lowest = [multipole for multipole in summary.multipoles if multipole.k <= _TABULATED_DEGREE]
    rows = [[multipole.k, multipole.q, shown(multipole.real), shown(multipole.imag)] for multipole in lowest]
    return Table("The lowest multipoles, with the estimate's blur", ["k", "q", "real part", "imaginary part"], rows)


def _moments_section(summary: Summary) -> Iterator[Block]:
    yield Heading("Moments")
    yield _moments_table(summary)
    if summary.smallest_variance is not None:
        yield squeezing_table(summary.smallest_variance)
    if summary.smallest_variance is not None and summary.assumes:
        yield Text(f"The variances from the estimate assume: {', '.join(summary.assumes)}.")
    if summary.is_refuted:
        return
    yield Fold("The lowest multipoles", [_multipoles_table(summary)])
    if summary.errors is not None and summary.has_error_bars:
        yield Text(f"Standard errors of the estimate: {summary.errors.method}.")


def _axes_section(summary: Summary) -> Iterator[Block]:
    yield Heading("Axes")
    yield layout_picture({"": summary.drawn_layout}, "The axes, seen from +z. The area of a dot shows its shots.")


def lab_page(title: str, summary: Summary) -> Page:
    page = Page(title)
    page.add(*blocks_of(briefing_of(summary)))
    if summary.pictured is not None:
        page.add(*guarded(_wigner_section(summary, summary.pictured)))
    if not summary.claims.is_impossible:
        page.add(Heading("Every test"))
        page.add(claims_table(summary))
        page.add(Notes(notes_on_the_claims(summary, leading=True)))
        page.add(Fold("What the other claims would need", [Notes(notes_on_the_claims(summary, leading=False))]))
    page.add(Table("", ["quantity", "value ± standard error"], headlines(summary)))
    page.add(Text(verdict(summary)))
    page.add(reading_section(summary.shots))
    read = {as_note(note).with_flags for note in summary.shots.notes}
    page.add(Fold("What was assumed and chosen", [Notes([note for note in remarks(summary) if note not in read])]))
    page.add(*guarded(_blocks_section(summary)))
    if summary.pictured is not None:
        page.add(*guarded(_curves_section(summary)))
    elif not summary.pictured_blocks:
        page.add(*guarded(_few_axes_section(summary)))
    if summary.physical:
        page.add(*guarded(_physical_section(summary)))
    page.add(*guarded(_moments_section(summary)))
    page.add(*guarded(diagnosis_section(summary.diagnosis)))
    page.add(*guarded(_axes_section(summary)))
    return page
