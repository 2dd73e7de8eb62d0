"""The report of a validation."""

from spintomo.app.pages.page import Badge, Fold, Heading, Notes, Page, Text
from spintomo.app.run.page import study_sections
from spintomo.host.verdict import Table

from .outcomes import standings_of
from .summary import ValidationSummary

_STANDINGS = ["against", "cells with a smaller error", "with a larger error", "undecided"]


def validation_page(summary: ValidationSummary) -> Page:
    page = Page(summary.verdict)
    rows = [[Badge(outcome.status), outcome.test, outcome.reason] for outcome in summary.outcomes]
    page.add(Table("", ["", "test", "what a pass shows, or why there is none"], rows))
    page.add(Notes(summary.measurements))
    if summary.refusals:
        page.add(Heading("What it refuses, which is no failure", 3), Notes(summary.refusals))
    cases = [[Badge(case.status), case.test, case.reason] for case in summary.cases]
    page.add(Fold("The cases of the conformance suite", [Table("", ["", "case", ""], cases)]))
    standings = [Table(part, _STANDINGS, standings_of(own)) for part, own in summary.own.items()]
    if any(table.rows for table in standings):
        method = Text("A cell is decided if the difference on the same shots exceeds its 95% confidence interval.")
        page.add(Fold("When it beats each built-in estimator", [*standings, method]))
    if summary.study.plan.parts:
        page.add(*study_sections(summary.study))
    return page
