"""The report of a scenario."""

import math
from collections.abc import Iterator, Sequence
from itertools import groupby

from spintomo.app.pages.estimate_tables import bias_note, physical_table, squeezing_table
from spintomo.app.pages.page import Badge, Block, Fold, Heading, Listing, Notes, Page, Text, guarded
from spintomo.app.pages.pictures import curves_picture, husimi_picture, plots_picture, wigner_picture
from spintomo.host.verdict import Finding, Table
from spintomo.study.judging import Judgement
from spintomo.study.plan import PartPlan, Plan
from spintomo.study.tally import Tally
from spintomo.support import progress

from .cell_summary import CellSummary
from .summary import StudySummary

_HEADERS_OF_MEANS = {
    "k_max": "k_max",
    "wigner_error": "Wigner error",
    "multipole_error": "error through k_max",
    "smallest_eigenvalue": "smallest eigenvalue",
    "fidelity": "fidelity",
    "purity": "purity",
    "estimate_seconds": "seconds",
}


def _details_of_the_estimates(cell: CellSummary) -> Iterator[Block]:
    for label, estimate in cell.estimates.items():
        yield Heading(label, 4)
        notes = list(estimate.notes)
        if label in cell.physical:
            notes.append(bias_note(estimate))
        yield Notes(notes)
        if label in cell.physical:
            yield physical_table(cell.physical[label])
    if cell.husimi_functions:
        yield husimi_picture(cell.husimi_functions, next(iter(cell.estimates.values())))


def _cell_section(cell: CellSummary) -> Iterator[Block]:
    if cell.label:
        yield Heading(cell.label, 3)
    caption = "The Wigner function, from the first repeat. Red is positive and blue negative."
    yield wigner_picture({"true state": cell.pictured, **cell.estimates}, caption)
    yield curves_picture(cell.curves)
    if cell.smallest_variance is not None:
        yield squeezing_table(cell.smallest_variance)
    yield Fold("What each estimator chose and found", list(guarded(_details_of_the_estimates(cell))))


def _ranked(tallies: Sequence[Tally]) -> Iterator[tuple[int | None, Tally]]:
    """Within each cell, by the error of the Wigner function. One that finished no trial comes last."""
    for _, of_a_cell in groupby(tallies, key=lambda tally: id(tally.cell)):
        best_first = sorted(of_a_cell, key=lambda tally: tally.means.get("wigner_error", math.inf))
        for rank, tally in enumerate(best_first, 1):
            yield rank if tally.means else None, tally


def _errors_table(tallies: Sequence[Tally]) -> Table:
    names = [name for name in _HEADERS_OF_MEANS if any(name in tally.means for tally in tallies)]
    is_swept = any(tally.cell.label for tally in tallies)
    header = ["cell"] if is_swept else []
    header += ["rank", "estimator", "trials"]
    header += [_HEADERS_OF_MEANS[name] for name in names]
    rows = []
    for rank, tally in _ranked(tallies):
        row: list[object] = [tally.cell.label] if is_swept else []
        row += [rank, tally.method.label, tally.statuses["done"]]
        row += [tally.means.get(name) for name in names]
        rows.append(row)
    return Table("The estimators, ranked by their mean error relative to the truth", header, rows)


def _anchor_of_check(index: int) -> str:
    return f"check-{index}"


def _finding_row(finding: Finding) -> list[object]:
    status = Badge(finding.status) if finding.status else ""
    return [finding.label, finding.predicted, finding.measured, finding.error, finding.tolerance, status]


def _check_section(judgement: Judgement, anchor: str) -> Iterator[Block]:
    verdict = judgement.verdict
    yield Heading(f"Check: {judgement.name}", 3, anchor, judgement.status)
    yield Text(verdict.claim)
    if judgement.reason:
        yield Text(f"Skipped. {judgement.reason}")
    if verdict.basis:
        yield Text(f"Tolerance: {verdict.basis}")
    rows = [_finding_row(finding) for finding in verdict.findings]
    yield Table("", ["quantity", "predicted", "measured", "standard error", "tolerance", ""], rows)
    yield from verdict.tables
    if verdict.plots:
        yield plots_picture(verdict.plots)


def _part_section(study: StudySummary, part: PartPlan) -> Iterator[Block]:
    yield Heading(part.title or "Results")
    yield Text(part.description)
    yield _errors_table([tally for tally in study.tallies if tally.part is part])
    for cell in study.pictured_cells(part):
        yield from guarded(_cell_section(cell))
    for index, judgement in enumerate(study.judgements):
        if judgement.part is part:
            yield from guarded(_check_section(judgement, _anchor_of_check(index)))


def _verdicts_table(judgements: Sequence[Judgement]) -> Table:
    rows = []
    for index, judgement in enumerate(judgements):
        rows.append([Badge(judgement.status, _anchor_of_check(index)), judgement.name, judgement.verdict.claim])
    return Table("", ["", "check", "claim"], rows)


def _failures_table(tallies: Sequence[Tally]) -> Table:
    rows = []
    for tally in tallies:
        for message in tally.messages:
            rows.append([Badge("failed"), tally.method.label, tally.cell.label, message])
    return Table("Failed trials", ["", "estimator", "cell", "message"], rows)


def _plugins_table(plan: Plan) -> Table:
    used = {(choice.kind, choice.name, choice.version) for choice in plan.choices()}
    return Table("Plugins", ["kind", "name", "version"], sorted(used))


def study_page(study: StudySummary) -> Page:
    plan = study.plan
    counts = ", ".join(f"{count} {status}" for status, count in study.statuses.items())
    page = Page(plan.name)
    page.add(Text(plan.description))
    page.add(Heading("Verdicts"))
    page.add(_verdicts_table(study.judgements))
    page.add(Text(f"Trials: {counts or 'none'}. All data are simulated."))
    page.add(_failures_table(study.tallies))
    for part in progress.track(plan.parts, "Report"):
        page.add(*_part_section(study, part))
    page.add(Heading("Scenario"))
    page.add(Text(f"Seed {plan.seed}."))
    page.add(Listing(plan.text))
    page.add(_plugins_table(plan))
    return page
