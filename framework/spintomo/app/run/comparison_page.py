"""The section of a report that compares the estimators of one part: plots first, and the tables folded away."""

from collections.abc import Iterator, Sequence
from itertools import groupby

from spintomo.app.pages.page import Block, Fold, Text
from spintomo.app.pages.pictures import plots_picture
from spintomo.host.verdict import Plot, Table
from spintomo.study.comparison import Performance, best_first
from spintomo.study.metrics import METRICS, PLOTTED, SECONDS
from spintomo.study.plan import PartPlan, in_words
from spintomo.study.sweep_plots import MOST_PANELS, Sweep
from spintomo.study.tally import Mean
from spintomo.support.wording import with_error

_ERROR_BARS = "Means over the repeats, with their standard errors."
_MEDIANS = "Medians over the repeats."
_BOUND = "The Cramér–Rao bound is the least rms error of an unbiased estimator that knows the rank of the state."


def _text(mean: Mean | None) -> str | None:
    return None if mean is None else with_error(mean.value, mean.error)


def _panels(plots: Sequence[Plot], caption: str, topic: str, labels: Sequence[str]) -> list[Block]:
    if not plots:
        return []
    blocks: list[Block] = [plots_picture(plots[:MOST_PANELS], caption, groups=labels, topic=topic)]
    if len(plots) > MOST_PANELS:
        blocks.append(Text(f"These are the first {MOST_PANELS} of {len(plots)} panels. The table has all values."))
    return blocks


def _caption(metric: str, performances: Sequence[Performance]) -> str:
    if metric == SECONDS:
        return _MEDIANS
    has_a_bound = any(metric in performance.bounds for performance in performances)
    return f"{_ERROR_BARS} {_BOUND}" if has_a_bound else _ERROR_BARS


def _ranked(performances: Sequence[Performance]) -> Iterator[tuple[int | None, Performance, Mean | None]]:
    """Within each cell, each with its distance from the best. One that finished no trial comes last."""
    for _, of_a_cell in groupby(performances, key=lambda performance: performance.parameters):
        ranked = best_first(of_a_cell)
        for rank, performance in enumerate(ranked, 1):
            yield rank if performance.means else None, performance, performance.differences.get(ranked[0].estimator)


def _table(performances: Sequence[Performance]) -> Table:
    names = [name for name in METRICS if any(name in each.means for each in performances)]
    rows = []
    for rank, performance, behind in _ranked(performances):
        row: dict[str, object] = {"cell": in_words(performance.parameters) or None}
        row |= {"rank": rank, "estimator": performance.estimator, "trials": performance.trials.get("done", 0)}
        row |= {"behind the best, on the same shots": _text(behind)}
        row |= {"rms error / Cramér–Rao bound": _text(performance.ratio_to_bound)}
        for name in names:
            mean = Mean(performance.means[name], performance.errors[name]) if name in performance.means else None
            row[METRICS[name].heading] = _text(mean)
        rows.append(row)
    header = [name for name in rows[0] if any(row[name] is not None for row in rows)]
    title = f"Ranked by the {METRICS[performances[0].compared].label}"
    return Table(title, header, [[row[name] for name in header] for row in rows])


def comparison_section(part: PartPlan, performances: Sequence[Performance], labels: Sequence[str]) -> Iterator[Block]:
    if not performances:
        return
    if part.metrics == []:
        yield Fold("Table of all values", [_table(performances)])
        return
    sweep = Sweep(performances, labels)
    first, *others = part.metrics or PLOTTED
    yield from _panels(sweep.plots(first), _caption(first, performances), first, labels)
    yield from _panels(sweep.error_against_time(), "One point for each cell.", "", labels)
    for metric in others:
        title = METRICS[metric].label
        panels = _panels(sweep.plots(metric), _caption(metric, performances), metric, labels)
        yield Fold(title[0].upper() + title[1:], panels)
    best = sweep.most_often_best()
    if best is not None and part.metrics is None:
        caption = "Each difference is taken on the same shots, so its error bar is that of the comparison alone."
        yield Fold(f"Differences from {best}", _panels(sweep.differences_from(best), caption, "difference", labels))
    table = _table(performances)
    yield table if sweep.key is None else Fold("Table of all values, with their standard errors", [table])
