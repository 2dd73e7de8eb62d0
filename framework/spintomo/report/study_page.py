"""The report of a scenario."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress

from .. import progress
from ..error_bars.uncertainty import uncertainty
from ..errors import InputError
from ..host.registry import Registry
from ..host.verdict import Table
from ..moments.fit import fit_moments
from ..moments.squeezing import squeezing_of
from ..study.judging import Judgement
from ..study.plan import PartPlan, Plan
from ..study.store import Store
from ..study.tally import Tally
from ..study.view import Cell
from ..summary.physical_figures import physical_figures
from ..tomography.survey import Survey
from .estimate_blocks import paper_variances, spectra, squeezing_table
from .figures import curves_picture, plots_picture, wigner_picture
from .page import Badge, Block, Heading, Listing, Notes, Page, Text, guarded
from .physical_blocks import physical_blocks

_MEANS = {
    "k_max": "k_max",
    "wigner_error": "Wigner error",
    "multipole_error": "error through k_max",
    "smallest_eigenvalue": "smallest eigenvalue",
    "fidelity": "fidelity",
    "purity": "purity",
    "estimate_seconds": "seconds",
}


def _pictures(cell: Cell) -> Iterator[Block]:
    truth = cell.truth
    trials = {label: cell.first(label) for label in cell.estimators}
    estimates = {label: trial.estimate for label, trial in trials.items()}
    if cell.label:
        yield Heading(cell.label, 3)
    caption = "The Wigner function on the sphere and as a flat map. Red is positive and blue negative."
    for start in range(0, len(estimates), 3):
        yield wigner_picture({"true state": truth, **dict(list(estimates.items())[start : start + 3])}, caption)
    for label, trial in trials.items():
        estimate, shots = trial.estimate, trial.shots
        fit = fit_moments(shots, estimate.noise)
        yield Heading(label, 4)
        yield Notes(estimate.notes)
        yield curves_picture(estimate, spectra(estimate, cell.estimator(label), shots), fit, truth)
        if estimate.state is not None:
            errors = (
                uncertainty(estimate, shots, estimator=cell.estimator(label), resamples=10)
                if shots.is_counted
                else None
            )
            target = cell.source.at(cell.j) if abs(estimate.j / cell.j - 1) <= 0.02 else None
            figures = physical_figures(estimate, shots, Survey.of(shots, estimate.noise), errors, target)
            yield from physical_blocks(estimate, figures, True, truth)
        with suppress(InputError):  # not every layout and state has a squeezing figure
            squeezing = squeezing_of(fit)
            yield squeezing_table(squeezing, fit, paper_variances(estimate, squeezing), truth=truth)


def _errors_table(tallies: Sequence[Tally]) -> Table:
    names = [name for name in _MEANS if any(name in tally.means for tally in tallies)]
    swept = any(tally.cell.label for tally in tallies)
    rows = [[*[t.cell.label] * swept, t.method.label, t.statuses["done"], *map(t.means.get, names)] for t in tallies]
    header = [*["cell"] * swept, "estimator", "trials", *(_MEANS[name] for name in names)]
    return Table("Errors against the truth, relative to its norm; means over the trials", header, rows)


def _check(judgement: Judgement, anchor: str) -> Iterator[Block]:
    verdict = judgement.verdict
    yield Heading(f"Check: {judgement.name}", 3, anchor, judgement.status)
    yield Text(verdict.claim)
    yield Text(f"Skipped. {judgement.reason}" if judgement.reason else "")
    yield Text(f"Tolerance: {verdict.basis}" if verdict.basis else "")
    rows = [
        [f.label, f.predicted, f.measured, f.error, f.tolerance, Badge(f.status) if f.status else ""]
        for f in verdict.findings
    ]
    yield Table("", ["quantity", "predicted", "measured", "standard error", "tolerance", ""], rows)
    yield from verdict.tables
    for start in range(0, len(verdict.plots), 6):
        yield plots_picture(verdict.plots[start : start + 6])


def _part(
    part: PartPlan, judgements: Sequence[Judgement], tallies: Sequence[Tally], store: Store, registry: Registry
) -> Iterator[Block]:
    yield Heading(part.title or "Results")
    yield Text(part.description)
    for plan in part.cells if part.pictures else ():
        if (cell := Cell(plan, store, registry)).estimators:
            yield from guarded(_pictures(cell))
    yield _errors_table([tally for tally in tallies if tally.part is part])
    for index, judgement in enumerate(judgements):
        if judgement.part is part:
            yield from guarded(_check(judgement, f"check-{index}"))


def study_page(
    plan: Plan, judgements: Sequence[Judgement], tallies: Sequence[Tally], store: Store, registry: Registry
) -> Page:
    page = Page(plan.name, [Text(plan.description), Heading("Verdicts")])
    statuses = sum((tally.statuses for tally in tallies), Counter[str]())
    counted = ", ".join(f"{count} {status}" for status, count in statuses.items()) or "none"
    rows = [[Badge(j.status, f"check-{i}"), j.name, j.verdict.claim] for i, j in enumerate(judgements)]
    page.add(Table("", ["", "check", "claim"], rows), Text(f"Trials: {counted}. All data are simulated."))
    failures = [[Badge("failed"), t.method.label, t.cell.label, text] for t in tallies for text in t.messages]
    page.add(Table("Failed trials", ["", "estimator", "cell", "message"], failures))
    for part in progress.track(plan.parts, "Report"):
        page.add(*_part(part, judgements, tallies, store, registry))
    page.add(Heading("Scenario"), Text(f"Seed {plan.seed}."), Listing(plan.text))
    used = sorted({(c.kind, c.name, c.version) for c in plan.choices()})
    page.add(Table("Plugins", ["kind", "name", "version"], used))
    return page
