"""The report of a scenario."""

from collections.abc import Iterator, Sequence

from .. import progress
from ..host.verdict import Finding, Table
from ..study.judging import Judgement
from ..study.plan import PartPlan, Plan
from ..study.tally import Tally
from ..summary.cell import CellSummary, TrialSummary
from ..summary.study import StudySummary
from .estimate_tables import ONLY_OF_THE_ESTIMATE, bias_note, physical_table, squeezing_table
from .figures import curves_picture, husimi_picture, plots_picture, wigner_picture
from .page import Badge, Block, Heading, Listing, Notes, Page, Text, guarded

_ESTIMATES_IN_A_PICTURE = 3  # beside the true state
_PLOTS_IN_A_PICTURE = 6
_HEADERS_OF_MEANS = {
    "k_max": "k_max",
    "wigner_error": "Wigner error",
    "multipole_error": "error through k_max",
    "smallest_eigenvalue": "smallest eigenvalue",
    "fidelity": "fidelity",
    "purity": "purity",
    "estimate_seconds": "seconds",
}


def _trial_section(trial: TrialSummary) -> Iterator[Block]:
    yield Heading(trial.label, 4)
    yield Notes(trial.estimate.notes)
    if trial.curves is not None:
        yield curves_picture(trial.curves, trial.truth_as_one_spin)
    if trial.physical:
        yield physical_table(trial.physical)
        yield Text(f"{bias_note(trial.estimate)} {ONLY_OF_THE_ESTIMATE}")
    if trial.physical and trial.husimi_functions:
        yield husimi_picture(trial.husimi_functions, trial.estimate)
    if trial.smallest_variance is not None:
        yield squeezing_table(trial.smallest_variance)


def _cell_section(cell: CellSummary) -> Iterator[Block]:
    trials = cell.trials()
    if cell.label:
        yield Heading(cell.label, 3)
    caption = "The Wigner function on the sphere and as a flat map. Red is positive and blue negative."
    for start in range(0, len(trials), _ESTIMATES_IN_A_PICTURE):
        estimates = {trial.label: trial.estimate for trial in trials[start : start + _ESTIMATES_IN_A_PICTURE]}
        yield wigner_picture({"true state": cell.pictured, **estimates}, caption)
    while trials:
        yield from _trial_section(trials.pop(0))  # which frees its shots before the next are read


def _errors_table(tallies: Sequence[Tally]) -> Table:
    names = [name for name in _HEADERS_OF_MEANS if any(name in tally.means for tally in tallies)]
    is_swept = any(tally.cell.label for tally in tallies)
    header = ["cell"] if is_swept else []
    header += ["estimator", "trials"]
    header += [_HEADERS_OF_MEANS[name] for name in names]
    rows = []
    for tally in tallies:
        row: list[object] = [tally.cell.label] if is_swept else []
        row += [tally.method.label, tally.statuses["done"]]
        row += [tally.means.get(name) for name in names]
        rows.append(row)
    return Table("Errors against the truth, relative to its norm; means over the trials", header, rows)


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
    for start in range(0, len(verdict.plots), _PLOTS_IN_A_PICTURE):
        yield plots_picture(verdict.plots[start : start + _PLOTS_IN_A_PICTURE])


def _part_section(study: StudySummary, part: PartPlan) -> Iterator[Block]:
    yield Heading(part.title or "Results")
    yield Text(part.description)
    for cell in study.pictured_cells(part):
        yield from guarded(_cell_section(cell))
    yield _errors_table([tally for tally in study.tallies if tally.part is part])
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
