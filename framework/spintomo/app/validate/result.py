"""What a validation returns."""

from dataclasses import dataclass

from spintomo.app.run.result import StudyResult
from spintomo.support.briefing import Briefing, Statement
from spintomo.support.tables import Rows
from spintomo.support.wording import counted

from .outcomes import AFTER_A_FAILURE, CONFORMANCE

_PRINTED_REFUSALS = 2  # the report lists them all


def _statements_of_problems(outcomes: list[dict[str, str]]) -> list[Statement]:
    """Tests that failed, or were inconclusive, for the same reason share a statement."""
    tests: dict[tuple[str, str], list[str]] = {}
    for outcome in outcomes:
        if outcome["status"] in ("failed", "inconclusive"):
            tests.setdefault((outcome["status"], outcome["reason"]), []).append(outcome["test"])
    statements = []
    for (status, reason), (first, *others) in tests.items():
        more = f", and {counted(len(others), 'other test')}" if others else ""
        statements.append(Statement(status.capitalize(), f"{first}{more}. {reason}"))
    return statements


@dataclass(frozen=True, repr=False)
class Validation(StudyResult):
    """A Validation is the outcome of `validate`: which tests passed, which failed, and why.

    ``results`` is the content of results.json in ``folder``. Beside the keys of a scenario it has the ``verdict`` in
    a sentence, the ``outcomes`` of all tests, the ``measurements``, and the plugin's ``refusals``.
    """

    @property
    def ok(self) -> bool:
        """This is True if no test failed. A refusal is no failure, and neither is an inconclusive test."""
        return all(outcome["status"] != "failed" for outcome in self.results["outcomes"])

    def _briefing(self) -> Briefing:
        outcomes = self.results["outcomes"]
        passed = [outcome["test"] for outcome in outcomes if outcome["status"] == "passed"]
        statements = _statements_of_problems(outcomes)
        has_failed = any(each["test"].startswith(CONFORMANCE) and each["status"] == "failed" for each in outcomes)
        conventions = "The other conformance tests that were tried" if has_failed else "Conformance to the conventions"
        passed = [conventions if test == CONFORMANCE else test for test in passed]
        if passed:
            statements.append(Statement("Passed", " ".join(f"{test}." for test in passed)))
        statements += [Statement("Measured", text, is_minor=True) for text in self.results["measurements"]]
        for outcome in outcomes:
            if outcome["status"] == "skipped":
                test = outcome["test"].removeprefix(f"{CONFORMANCE}: ")
                subject = test if test == AFTER_A_FAILURE.test else f"The test “{test}”"
                statements.append(Statement("Not run", f"{subject}.", outcome["reason"], is_minor=True))
        for refusal in self.results["refusals"][:_PRINTED_REFUSALS]:
            statements.append(Statement("Refused", refusal, "A refusal is no failure.", is_minor=True))
        reused = f" ({self.reused:,} trials were stored already)" if self.reused else ""
        return Briefing(self.results["verdict"] + reused, statements, closing=f"Report: {self.folder / 'report.html'}")

    def _answer(self) -> list[str]:
        return self._briefing().lines(width=None)

    def _table(self) -> tuple[Rows, list[str]]:
        return [], []

    def details(self) -> list[str]:
        """Return lines of text: the reason for each test that did not pass, the measurements, and the refusals."""
        lines = []
        for outcome in self.results["outcomes"]:
            if outcome["status"] != "passed":
                lines.append(f"{outcome['status'].capitalize()}: {outcome['test']}. {outcome['reason']}")
        refusals = [f"Refused, which is no failure. {refusal}" for refusal in self.results["refusals"]]
        return [*lines, *self.results["measurements"], *refusals[:_PRINTED_REFUSALS]]
