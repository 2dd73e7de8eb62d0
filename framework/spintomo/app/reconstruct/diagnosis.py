"""The words and the section on what went wrong in a run."""

from collections.abc import Iterator

from spintomo.analysis.diagnostics.diagnose import Diagnosis
from spintomo.app.pages.page import Block, Heading, Notes, Text
from spintomo.host.verdict import Table
from spintomo.moments.claim import table_of
from spintomo.support.wording import listed


def findings(diagnosis: Diagnosis) -> list[str]:
    """Each could change a conclusion."""
    return [f"Diagnosis, {name}: {' '.join(claim.notes)}" for name, claim in diagnosis.items() if claim.significant]


def in_one_line(diagnosis: Diagnosis) -> str:
    groups = {
        "found": [name for name, claim in diagnosis.items() if claim.significant],
        "no sign of": [name for name, claim in diagnosis.items() if claim.value is not None and not claim.significant],
        "cannot test": [name for name, claim in diagnosis.items() if claim.value is None],
    }
    parts = [f"{verb} {listed(names)}" for verb, names in groups.items() if names]
    text = f"Diagnosis, at {100 * diagnosis.false_alarm:g}% false alarms: {'; '.join(parts)}."
    drift = diagnosis["drift"]
    if not drift.significant and not diagnosis.knows_the_order:
        text += " The order of the shots is unknown, in whole or in part."
    return text


def diagnosis_section(diagnosis: Diagnosis) -> Iterator[Block]:
    from spintomo.app.pages.pictures import plots_picture

    yield Heading("Diagnosis of the run")
    yield Text(in_one_line(diagnosis))
    (_, *header), *rows = table_of(diagnosis)
    yield Table("", ["test", *header], rows)
    remarks = [" ".join([f"{name}:", claim.meaning, *claim.notes]) for name, claim in diagnosis.items()]
    yield Notes(remarks)
    if diagnosis.plots:
        caption = "The residuals are from the fitted mean spin. An Allan deviation that leaves the line shows a drift."
        yield plots_picture(diagnosis.plots, caption)
