"""What a validation returns."""

from dataclasses import dataclass

from spintomo.app.run.result import StudyResult
from spintomo.support.tables import Rows

_PRINTED_REFUSALS = 2  # the report lists them all


@dataclass(frozen=True, repr=False)
class Validation(StudyResult):
    """The outcome of `validate`: what passed, what failed and why.

    ``results`` is the content of results.json in ``folder``. Beside the keys of a scenario it has the ``verdict`` in
    a sentence, the ``outcomes`` of all tests, the ``measurements``, and the plugin's ``refusals``.
    """

    @property
    def ok(self) -> bool:
        """Whether no test failed. A refusal is no failure, and neither is an inconclusive test."""
        return all(outcome["status"] != "failed" for outcome in self.results["outcomes"])

    def _table(self) -> tuple[Rows, list[str]]:
        outcomes = self.results["outcomes"]
        rows = [[outcome["status"], outcome["test"]] for outcome in outcomes]
        return [["status", "test"], *rows], [*self.details(), f"Report: {self.folder / 'report.html'}"]

    def details(self) -> list[str]:
        """The reason for each status but a pass, the measurements, and the refusals, as lines of text."""
        lines = []
        for outcome in self.results["outcomes"]:
            if outcome["status"] != "passed":
                lines.append(f"{outcome['status'].capitalize()}: {outcome['test']}. {outcome['reason']}")
        refusals = [f"Refused, which is no failure. {refusal}" for refusal in self.results["refusals"]]
        return [*lines, *self.results["measurements"], *refusals[:_PRINTED_REFUSALS]]

    def __repr__(self) -> str:
        return f"{self.results['verdict']}\n{super().__repr__()}"
