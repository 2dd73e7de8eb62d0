"""What a validation has found, in the lines with which its page and its terminal output begin."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from spintomo.host.contracts import Plugin
from spintomo.host.verdict import Status
from spintomo.host.witness import Witness
from spintomo.study.comparison import Performance
from spintomo.study.judging import Judgement
from spintomo.study.plan import in_words
from spintomo.study.tally import Mean
from spintomo.support.errors import describe_in
from spintomo.support.wording import counted, listed
from spintomo.testing.suite import Case
from spintomo.testing.witnesses import null_states

CONFORMANCE = "Conformance"
_CLEAR_DIFFERENCE = 3.2  # standard errors: Student's t for four repeats, at 5%
_ROUNDING = 1e-9
_BY_CHANCE = 0.05  # the two-sided p-value of the sign test, below which wins and losses are out of balance


@dataclass(frozen=True)
class Outcome:
    """One test. ``reason`` says what a pass has shown, or why the status is another."""

    status: Status
    test: str
    reason: str


AFTER_A_FAILURE = Outcome("skipped", "The remaining tests", "The validation was told to stop at its first failure.")


def outcome_of_case(case: Case, plugin: Plugin) -> Outcome:
    try:
        remark = case.run()
    except AssertionError as error:
        return Outcome("failed", case.title, str(error))
    except (Exception, SystemExit) as error:
        return Outcome("failed", case.title, describe_in(plugin, error))
    return Outcome("passed", case.title, remark or "")


def outcomes_of_conformance(cases: Sequence[Outcome]) -> list[Outcome]:
    """A line for each case that did not pass, and one for all that did."""
    others = [
        Outcome(case.status, f"{CONFORMANCE}: {case.test}", case.reason) for case in cases if case.status != "passed"
    ]
    passed = len(cases) - len(others)
    remarks = [case.reason for case in cases if case.status == "passed" and case.reason]
    tried = sum(case.status != "skipped" for case in cases)
    count = f"Of {counted(tried, 'case')} tried, it passes {'all' if passed == tried else passed}."
    return [*others, Outcome("passed", CONFORMANCE, " ".join([count, *remarks]))]


def outcome_of_check(judgement: Judgement) -> Outcome:
    return Outcome(judgement.status, judgement.part.title, judgement.reason or judgement.verdict.claim)


def outcomes_of_failed_trials(performances: Iterable[Performance]) -> list[Outcome]:
    """One for each part in which an estimator crashed, or returned something impossible."""
    by_part: dict[str, Outcome] = {}
    for each in performances:
        if each.messages:
            reason = f"{each.messages[0].rstrip('.')}, in a trial of {each.estimator} ({in_words(each.parameters)})."
            by_part.setdefault(each.part, Outcome("failed", each.part, reason))
    return list(by_part.values())


def tests_left_out_for(witness: Witness) -> list[Outcome]:
    """Those that what the witness says of itself rules out."""
    left_out = []
    if witness.chooses_its_quantity:
        reason = "The witness chooses from the shots which quantity to report, so its value has no single true value."
        left_out.append(Outcome("skipped", "Errors and intervals", reason))
    if not null_states(witness):
        reason = (
            "The witness names no state for which its claim is false. If it tests a null hypothesis, give it the "
            "attribute false_for."
        )
        left_out.append(Outcome("skipped", "False alarms", reason))
    return left_out


def refusals_of(own: Iterable[Performance]) -> list[str]:
    """Each reason with its number of cells, the commonest first. Reasons that differ only in numbers count as one."""
    reasons: dict[str, list[str]] = {}
    for each in own:
        if each.refusals:
            reasons.setdefault(re.sub(r"[\d.]+", "", each.refusals[0]), []).append(each.refusals[0])
    commonest_first = sorted(reasons.values(), key=len, reverse=True)
    return [f"In {counted(len(found), 'cell')}: {found[0]}" for found in commonest_first]


def _standing(difference: Mean) -> str:
    if difference.error is None or abs(difference.value) <= _CLEAR_DIFFERENCE * difference.error + _ROUNDING:
        return "undecided"
    return "smaller" if difference.value < 0 else "larger"


def _what_the_cells_share(cells: Sequence[Performance]) -> str:
    shared = {
        key: value for key, value in cells[0].parameters.items() if all(c.parameters[key] == value for c in cells)
    }
    return f" (all with {in_words(shared)})" if shared else ""


def standings_of(own: Sequence[Performance]) -> list[list[str]]:
    """For one part: a row for each rival, with the cells in which the error is smaller, larger, or undecided."""
    rows = []
    for rival in dict.fromkeys(label for each in own for label in each.differences):
        cells: dict[str, list[Performance]] = {"smaller": [], "larger": [], "undecided": []}
        for each in own:
            if rival in each.differences:
                cells[_standing(each.differences[rival])].append(each)
        rows.append(
            [rival, *(f"{len(found)}{_what_the_cells_share(found) if found else ''}" for found in cells.values())]
        )
    return rows


def _is_out_of_balance(wins: int, losses: int) -> bool:
    decided = wins + losses
    tail = sum(math.comb(decided, fewer) for fewer in range(min(wins, losses) + 1)) / 2**decided
    return 2 * tail < _BY_CHANCE


def _balance_in_words(standings: Mapping[str, Counter[str]]) -> str:
    """The rivals that it beats or loses to in more cells than chance would give, with the counts."""
    beaten, ahead, undecided = [], [], []
    for rival, cells in standings.items():
        wins, losses = cells["smaller"], cells["larger"]
        if not _is_out_of_balance(wins, losses):
            undecided.append(rival)
        elif wins > losses:
            beaten.append(f"{rival} ({wins}:{losses})")
        else:
            ahead.append(f"{rival} ({wins}:{losses})")
    verbs = {"beats": beaten, "loses to": ahead, "is undecided against": undecided}
    cases = max(cells.total() for cells in standings.values())
    clauses = [f"it {verb} {listed(rivals)}" for verb, rivals in verbs.items() if rivals]
    return f"By clear wins and losses in {counted(cases, 'case')}, {'; '.join(clauses)}."


def comparison_in_words(own: Sequence[Performance]) -> str | None:
    """For one part: the ratio to the bound, and the balance against each rival. None without rivals."""
    standings: dict[str, Counter[str]] = {}
    for each in own:
        for rival, difference in each.differences.items():
            standings.setdefault(rival, Counter())[_standing(difference)] += 1
    if not standings:
        return None
    finished = [each for each in own if not each.lost_trials]
    ratios = sorted(each.ratio_to_bound.value for each in finished if each.ratio_to_bound is not None)
    to_the_bound = ""
    if ratios:
        low, middle, high = ratios[0], ratios[len(ratios) // 2], ratios[-1]
        to_the_bound = f"Its median error is {middle:.2f} times the Cramér–Rao bound (range {low:.2g} to {high:.2g}). "
    return f"{own[0].part}: {to_the_bound}{_balance_in_words(standings)}"
