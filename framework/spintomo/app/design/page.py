"""The report on a designed layout, or on several that are compared."""

from collections.abc import Iterator

from spintomo.app.pages.page import Block, Heading, Notes, Page, Text, guarded
from spintomo.app.pages.pictures import layout_picture, plots_picture

from .summary import LayoutComparison


def _blocks(comparison: LayoutComparison) -> Iterator[Block]:
    yield from comparison.tables()
    yield Heading("By degree")
    yield plots_picture(comparison.plots(), "Conditioning is shown for the degrees that a layout determines.")
    yield Heading("Axes")
    layouts = {name: score.layout for name, score in comparison.scores.items()}
    caption = "Seen from +z, with opposite axes identified. A dot's area shows its shots or weight."
    yield layout_picture(layouts, caption)


def layout_page(title: str, comparison: LayoutComparison) -> Page:
    about = Text(
        "The error scale bounds the error of direct inversion for any state, in units of one over the root of the "
        "shots on each axis; it does not know of unequal shots. Wigner errors are relative to the state's norm."
    )
    return Page(title, [Notes(comparison.notes), about, *guarded(_blocks(comparison))])
