"""The answer of a scenario, from the content of its results.json."""

from collections import Counter
from typing import Any

from spintomo.study.comparison import Performance, best_first
from spintomo.support.briefing import Briefing, Statement
from spintomo.support.wording import counted, listed

_FEWEST_TO_COMPARE = 2
_MOST_CHECKS_EXPLAINED = 4
_SEE_THE_REPORT = "The report shows which differences are significant."


def _headline(results: dict[str, Any], reused: int) -> str:
    statuses = Counter(check["status"] for check in results["checks"])
    total = len(results["checks"])
    if not total:
        verdict = "The simulation is finished."
    elif statuses["passed"] == total:
        verdict = "The one check passed." if total == 1 else f"All {total} checks passed."
    else:
        worst_first = ("failed", "inconclusive", "skipped", "passed")
        counts = [f"{statuses[status]} {status}" for status in worst_first if statuses[status]]
        verdict = f"Of {counted(total, 'check')}: {', '.join(counts)}."
    trials = ", ".join(f"{count} {status}" for status, count in results["trials"].items() if count)
    stored = f" ({reused} were stored already)" if reused else ""
    return f"{verdict} Trials: {trials or 'none'}{stored}."


def _of_the_checks(checks: list[dict[str, Any]]) -> list[Statement]:
    found = []
    for status in ("failed", "inconclusive", "skipped"):
        for check in checks:
            if check["status"] == status:
                place = f" ({check['part']})" if check["part"] else ""
                found.append(Statement(status.capitalize(), f"{check['name']}{place}. {check['reason']}"))
    passed = Counter(check["name"] for check in checks if check["status"] == "passed")
    if len(passed) <= _MOST_CHECKS_EXPLAINED:
        claims = {check["name"]: check["claim"].split(". ")[0].rstrip(".") for check in checks}
        found += [Statement("Passed", f"{claims[name]} ({name}).", is_minor=True) for name in passed]
    else:
        names = [name if count == 1 else f"{name} ({count} times)" for name, count in passed.items()]
        found.append(Statement("Passed", listed(names) + ".", is_minor=True))
    return found


def _of_the_trials(cells: list[dict[str, Any]]) -> list[Statement]:
    failures = {cell["estimator"]: cell["messages"][0] for cell in reversed(cells) if cell["messages"]}
    refusals = {cell["estimator"]: cell["refusals"][0] for cell in cells if cell["refusals"]}
    found = [Statement("Error", f"A trial of {label} failed: {text}") for label, text in reversed(failures.items())]
    for label, reason in refusals.items():
        found.append(Statement("Refused", f"{label} refused some trials, which is no failure.", reason, is_minor=True))
    return found


def _error_in_words(performance: Performance) -> str:
    text = f"{performance.means[performance.compared]:.2g} for {performance.estimator!r}"
    if performance.lost_trials:
        text += f" (on only {performance.trials['done']} of {sum(performance.trials.values())} repeats)"
    return text


def _smallest_errors(cells: list[dict[str, Any]]) -> list[Statement]:
    """Among the estimators that ran on the same shots."""
    rivals: dict[tuple[int, str], list[Performance]] = {}
    for performance in map(Performance.from_json, cells):
        if performance.compared in performance.means:
            rivals.setdefault((performance.part_number, repr(performance.parameters)), []).append(performance)
    contests = [best_first(of_a_cell) for of_a_cell in rivals.values() if len(of_a_cell) >= _FEWEST_TO_COMPARE]
    if not contests:
        return []
    if len(contests) == 1:
        errors = listed([_error_in_words(performance) for performance in contests[0]])
        return [Statement("Estimators", f"The Wigner function has a relative error of {errors}.", is_minor=True)]
    wins = Counter(winner.estimator for winner, *_ in contests)
    if len(wins) == 1:
        text = f"In all {len(contests)} simulated experiments, {next(iter(wins))} has the smallest mean error."
        return [Statement("Estimators", text, _SEE_THE_REPORT, is_minor=True)]
    winners = listed([f"{label} in {count}" for label, count in wins.most_common()])
    text = f"The most accurate is {winners} of the {len(contests)} simulated experiments."
    return [Statement("Estimators", text, _SEE_THE_REPORT, is_minor=True)]


def briefing_of(results: dict[str, Any], reused: int = 0) -> Briefing:
    statements = [*_of_the_trials(results["cells"]), *_of_the_checks(results["checks"])]
    statements.sort(key=lambda statement: statement.is_minor)
    return Briefing(_headline(results, reused), [*statements, *_smallest_errors(results["cells"])])
