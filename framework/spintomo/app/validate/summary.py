"""Everything that is concluded about a plugin."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from spintomo.app.results import VALIDATION_FORMAT
from spintomo.app.run.summary import StudySummary
from spintomo.host.contracts import Plugin, Sampler
from spintomo.host.reader import Reader
from spintomo.host.witness import Witness
from spintomo.study.comparison import Performance
from spintomo.study.scenario import table_of
from spintomo.support.wording import counted
from spintomo.testing.scenarios import noises_refused_by

from . import outcomes
from .outcomes import Outcome
from .timing import Timing

_WORST_FIRST = ("failed", "inconclusive", "passed", "skipped")


class ValidationSummary:
    """``outcomes`` are the tests, the worst first. ``own`` holds the plugin's performances, for each part."""

    def __init__(
        self, plugin: Plugin, cases: Sequence[Outcome], study: StudySummary, timing: Timing | None, *, was_stopped: bool
    ) -> None:
        self.plugin = plugin
        self.cases = cases
        self.study = study
        own = [each for each in study.performances if each.estimator == plugin.name]
        self.own: dict[str, list[Performance]] = {}
        for each in own:
            self.own.setdefault(each.part, []).append(each)

        found = outcomes.outcomes_of_conformance(cases)
        found += outcomes.outcomes_of_failed_trials(study.performances)
        found += map(outcomes.outcome_of_check, study.judgements)
        if was_stopped:
            found.append(outcomes.AFTER_A_FAILURE)
        if isinstance(plugin, Witness):
            found += outcomes.tests_left_out_for(plugin)
        if isinstance(plugin, Reader) and type(plugin).example is Reader.example:
            found.append(Outcome("skipped", "Reading", "It has no method example, so no file of its own was read."))
        self.outcomes = sorted(dict.fromkeys(found), key=lambda outcome: _WORST_FIRST.index(outcome.status))
        self.measurements = list(filter(None, map(outcomes.comparison_in_words, self.own.values())))
        if timing is not None:
            self.measurements.append(timing.in_words())
        self.refusals = outcomes.refusals_of(own)
        if isinstance(plugin, Sampler):
            self.refusals += dict.fromkeys(noises_refused_by(plugin).values())

    @property
    def verdict(self) -> str:
        statuses = Counter(outcome.status for outcome in self.outcomes)
        subject = f"The {self.plugin.subject()}"
        if statuses["failed"]:
            return f"{subject} fails {counted(statuses['failed'], 'test')}."
        if statuses["inconclusive"]:
            return f"{subject} fails no test, and {counted(statuses['inconclusive'], 'is', 'are')} inconclusive."
        if statuses["skipped"]:
            return f"{subject} passes every test that was run; {counted(statuses['skipped'], 'was', 'were')} not run."
        return f"{subject} passes every test."

    def results(self) -> dict[str, Any]:
        """The content of results.json."""
        return self.study.results() | {
            "format": VALIDATION_FORMAT,
            "plugin": {"kind": self.plugin.kind, **table_of(self.plugin)},
            "verdict": self.verdict,
            "outcomes": [asdict(outcome) for outcome in self.outcomes],
            "measurements": self.measurements,
            "refusals": self.refusals,
            "conformance": [asdict(case) for case in self.cases],
        }
