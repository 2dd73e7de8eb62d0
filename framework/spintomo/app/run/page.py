"""The report of a scenario."""

from collections.abc import Iterator, Sequence

from spintomo.app.pages.estimate_tables import bias_note, physical_table, squeezing_table
from spintomo.app.pages.page import Badge, Block, Fold, Heading, Listing, Notes, Page, Text, blocks_of, guarded
from spintomo.app.pages.pictures import curves_picture, husimi_picture, plots_picture, wigner_picture
from spintomo.host.verdict import Finding, Table
from spintomo.study.comparison import Performance
from spintomo.study.judging import Judgement
from spintomo.study.plan import PartPlan, Plan, in_words
from spintomo.support import progress

from .briefing import briefing_of
from .cell_summary import CellSummary
from .comparison_page import comparison_section
from .summary import StudySummary

_MOST_OPEN_ROWS = 12  # of the findings of a check that passed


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


def _cell_section(cell: CellSummary, labels: Sequence[str]) -> Iterator[Block]:
    if cell.label:
        yield Heading(cell.label, 3)
    caption = "The Wigner function, from the first repeat. Red is positive and blue negative."
    yield wigner_picture({"true state": cell.pictured, **cell.estimates}, caption)
    yield curves_picture(cell.curves, labels)
    if cell.smallest_variance is not None:
        yield squeezing_table(cell.smallest_variance)
    yield Fold("What each estimator chose and found", list(guarded(_details_of_the_estimates(cell))))


def anchor_of_check(index: int) -> str:
    return f"check-{index}"


def _finding_row(finding: Finding) -> list[object]:
    status = Badge(finding.status) if finding.status else ""
    return [finding.label, finding.predicted, finding.measured, finding.error, finding.tolerance, status]


def _check_section(judgement: Judgement, anchor: str, labels: Sequence[str]) -> Iterator[Block]:
    verdict = judgement.verdict
    yield Heading(f"Check: {judgement.name}", 3, anchor, judgement.status)
    yield Text(verdict.claim)
    if judgement.reason and judgement.reason != verdict.claim:
        yield Text(judgement.reason)
    if verdict.basis:
        yield Text(f"Tolerance: {verdict.basis}")
    if verdict.plots:
        yield plots_picture(verdict.plots, groups=labels)
    rows = [_finding_row(finding) for finding in verdict.findings]
    table = Table("", ["quantity", "predicted", "measured", "standard error", "tolerance", ""], rows)
    is_long = judgement.status == "passed" and len(rows) > _MOST_OPEN_ROWS
    yield Fold(f"The {len(rows)} findings", [table]) if is_long else table
    if len(verdict.tables) > 1:
        yield Fold("Its tables", verdict.tables)
    else:
        yield from verdict.tables


def _part_section(study: StudySummary, part: PartPlan) -> Iterator[Block]:
    yield Heading(part.title or "Results")
    yield Text(part.description)
    yield from guarded(comparison_section(part, study.performances_in(part), study.labels))
    for cell in study.pictured_cells(part):
        yield from guarded(_cell_section(cell, study.labels))
    for index, judgement in enumerate(study.judgements):
        if judgement.part is part:
            yield from guarded(_check_section(judgement, anchor_of_check(index), study.labels))


def _verdicts_table(judgements: Sequence[Judgement]) -> Table:
    rows = []
    for index, judgement in enumerate(judgements):
        badge = Badge(judgement.status, anchor_of_check(index))
        rows.append([badge, judgement.name, judgement.reason or judgement.verdict.claim])
    return Table("", ["", "check", "what a pass shows, or why there is none"], rows)


def _failures_table(performances: Sequence[Performance]) -> Table:
    rows = []
    for performance in performances:
        for message in performance.messages:
            rows.append([Badge("failed"), performance.estimator, in_words(performance.parameters), message])
    return Table("Failed trials", ["", "estimator", "cell", "message"], rows)


def _refusals(performances: Sequence[Performance]) -> Fold:
    rows = [
        [each.estimator, each.part, in_words(each.parameters), each.refusals[0]]
        for each in performances
        if each.refusals
    ]
    table = Table("", ["estimator", "part", "cell", "its reason"], rows)
    return Fold("Refused trials, which are no failures", [table] if rows else [])


def _plugins_table(plan: Plan) -> Table:
    used = {(choice.kind, choice.name, choice.version) for choice in plan.choices()}
    return Table("Plugins", ["kind", "name", "version"], sorted(used))


def study_sections(study: StudySummary) -> Iterator[Block]:
    """All that follows the verdicts."""
    plan = study.plan
    counts = ", ".join(f"{count} {status}" for status, count in study.statuses.items())
    yield Text(f"Trials: {counts or 'none'}. All data are simulated.")
    yield _failures_table(study.performances)
    yield _refusals(study.performances)
    for part in progress.track(plan.parts, "Report"):
        yield from _part_section(study, part)
    yield Heading("Scenario")
    yield Text(f"Seed {plan.seed}.")
    yield Fold("Its text", [Listing(plan.text)])
    yield _plugins_table(plan)


def study_page(study: StudySummary) -> Page:
    page = Page(study.plan.name)
    page.add(*blocks_of(briefing_of(study.results())))
    page.add(Text(study.plan.description))
    page.add(_verdicts_table(study.judgements))
    page.add(*study_sections(study))
    return page
