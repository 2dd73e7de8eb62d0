"""The answer of a design, or of a comparison of layouts, in a few lines."""

import math
from collections.abc import Sequence

from spintomo.design.score import Score, determined_in_words
from spintomo.host.verdict import Table
from spintomo.support.briefing import Briefing, Statement
from spintomo.support.wording import format_value

from .answer import Answer
from .summary import LayoutComparison


def _best_prediction(score: Score) -> tuple[str, float] | None:
    errors = {label: prediction.error for label, prediction in score.predictions.items()}
    return min(errors.items(), key=lambda item: item[1], default=None)


def _of_one_layout(name: str, comparison: LayoutComparison) -> str:
    score = comparison.scores[name]
    sentences = [determined_in_words(score)]
    best = _best_prediction(score)
    if best is not None:
        sentences.append(
            f"The relative error of the Wigner function will be {best[1]:.2g}, with the estimator {best[0]}."
        )
    for layout, error in comparison.squeezing_errors.rows:
        if layout == name:
            sentences.append(f"The squeezing will have a standard error of {error:.2g} dB.")
    return " ".join(sentences)


def _of_a_comparison(comparison: LayoutComparison) -> Briefing:
    names = list(comparison.scores)
    if len(names) == 1:
        of_which = "" if comparison.has_a_state else " Errors are for the maximally mixed state."
        return Briefing(_of_one_layout(names[0], comparison) + of_which, warnings=comparison.warnings())
    errors = {name: best[1] for name in names if (best := _best_prediction(comparison.scores[name])) is not None}
    headline = "No error of the Wigner function is predicted for these layouts."
    names.sort(key=lambda name: errors.get(name, math.inf))
    if errors and comparison.has_a_state:
        headline = f"For the expected state, {names[0]} gives the most accurate Wigner function."
    elif errors:
        names.sort(key=lambda name: (comparison.scores[name].plane is not None, -comparison.scores[name].determined))
        headline = f"For an unknown state, {names[0]} is best. The errors below are for the maximally mixed state."
    statements = [Statement("Layout", f"{name}: {_of_one_layout(name, comparison)}") for name in names]
    return Briefing(headline, statements, comparison.warnings())


def _as_rows(table: Table) -> list[Sequence[str]]:
    return [table.header, *([format_value(cell) for cell in row] for row in table.rows)]


def _of_a_design(answer: Answer, comparison: LayoutComparison) -> Briefing:
    statements = []
    if answer.plot is None:  # it promises no error and no power
        statements.append(Statement("Reach", determined_in_words(next(iter(comparison.scores.values())))))
    if answer.limits:
        statements.append(Statement("Limits", answer.limits))
    if comparison.remarks():
        statements.append(Statement("Notes", " ".join(comparison.remarks()), is_minor=True))
    return Briefing(answer.headline, statements, comparison.warnings(), _as_rows(answer.settings))


def briefing_of(comparison: LayoutComparison) -> Briefing:
    return _of_a_comparison(comparison) if comparison.answer is None else _of_a_design(comparison.answer, comparison)
