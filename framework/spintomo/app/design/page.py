"""The report on a designed layout, or on several that are compared."""

from collections.abc import Iterator
from dataclasses import replace

from spintomo.app.pages.page import Block, Fold, Heading, Notes, Page, Text, Warnings, blocks_of, guarded
from spintomo.app.pages.pictures import layout_picture, plots_picture

from .answer import Answer
from .briefing import briefing_of
from .summary import LayoutComparison

_MOST_SETTINGS_UNFOLDED = 24
_ON_THE_ERRORS = (
    "The error scale is an upper bound on the error of direct inversion for any state, in units of 1/√(shots on each "
    "axis). It assumes the same number of shots on every axis. Wigner errors are relative to the state's norm."
)


def _of_the_answer(answer: Answer) -> Iterator[Block]:
    yield Text(answer.headline)
    settings = answer.settings
    yield settings if len(settings.rows) <= _MOST_SETTINGS_UNFOLDED else Fold("The settings", [settings])
    if answer.plot is not None:
        yield plots_picture([answer.plot])
    if answer.budget is not None:
        yield answer.budget
    if answer.limits:
        yield Text(answer.limits)


def _blocks(comparison: LayoutComparison) -> Iterator[Block]:
    warnings = comparison.warnings()
    if warnings:
        yield Warnings(warnings)
    if comparison.answer is not None:
        yield from _of_the_answer(comparison.answer)
    else:
        yield from blocks_of(replace(briefing_of(comparison), warnings=()))
    yield Notes(comparison.remarks())
    yield from comparison.tables()
    if comparison.concerns_the_degrees:
        yield Text(_ON_THE_ERRORS)
        yield Heading("By degree")
        yield plots_picture(comparison.plots(), "Conditioning is shown for the degrees that a layout determines.")
    layouts = {name: score.layout for name, score in comparison.scores.items()}
    if not comparison.concerns_the_degrees:
        layouts = dict(list(layouts.items())[:1])
    yield Heading("Axes")
    caption = "Seen from +z, with opposite axes identified. A dot's area shows its shots or weight."
    yield layout_picture(layouts, caption)


def layout_page(title: str, comparison: LayoutComparison) -> Page:
    return Page(title, list(guarded(_blocks(comparison))))
