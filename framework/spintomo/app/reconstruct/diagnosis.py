"""The words and the section on what went wrong in a run."""

from collections.abc import Iterator

from spintomo.analysis.diagnostics.diagnose import Diagnosis, data_quality
from spintomo.app.pages.page import Block, Heading, Notes, Text
from spintomo.host.verdict import Table
from spintomo.moments.claims import table_of
from spintomo.support.wording import capitalised


def findings(diagnosis: Diagnosis) -> list[str]:
    """Each could change a conclusion."""
    return [
        f"{capitalised(name.replace('-', ' '))}: {' '.join(claim.notes)}"
        for name, claim in diagnosis.items()
        if claim.significant
    ]


def diagnosis_section(diagnosis: Diagnosis) -> Iterator[Block]:
    from spintomo.app.pages.pictures import plots_picture

    yield Heading("Diagnosis of the run")
    yield Text(f"{data_quality(diagnosis)} The tests share a significance level of {100 * diagnosis.false_alarm:g}%.")
    (_, *header), *rows = table_of(diagnosis)
    yield Table("", ["test", *header], rows)
    remarks = [" ".join([f"{name}:", claim.meaning, *claim.notes]) for name, claim in diagnosis.items()]
    yield Notes(remarks)
    if diagnosis.plots:
        caption = (
            "The residuals are from the fitted mean spin. An Allan deviation that rises above the line of white "
            "noise shows a drift."
        )
        yield plots_picture(diagnosis.plots, caption)
