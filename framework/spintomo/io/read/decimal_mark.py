"""Deciding whether a table writes one and a half as 1.5 or as 1,5."""

from collections.abc import Sequence

from spintomo.support.errors import InputError
from spintomo.support.notes import warning

from .cells import is_ambiguous, proven_marks
from .collector import Collector
from .section import may_group

_REMEDY = "Give the decimal mark: --decimal . if that is a fraction, or --decimal , if it is in the thousands."


def settle_decimal_mark(collector: Collector, sample: Sequence[Sequence[object]], delimiter: str | None = None) -> None:
    """Set the collector's mark from a sample of its rows, unless the user gave one."""
    if collector.mark is not None:
        return
    section = collector.section
    rows = [section.wanted_cells(cells) for cells in sample]
    proven: set[str] = set()
    large: list[object] = []  # the cells that may hold a thousands separator
    for role, cells in zip(section.columns, zip(*rows)):
        proven |= proven_marks(cells, may_group(role))
        if may_group(role):
            large.extend(cells)
    if delimiter is not None:  # the names of a grid's columns are numbers too
        proven |= proven_marks((column.name for column in section.columns.values()), may_group=False)

    with_point = [cell for cell in large if is_ambiguous(cell, ".")]
    if len(proven) == 1:
        collector.mark = proven.pop()
    elif delimiter == "," and not any("," in str(cell) for cells in rows for cell in cells):
        collector.mark = "."
    elif with_point:
        _doubt_point(collector, str(with_point[0]).strip(), large, delimiter, has_comma="," in proven)
    elif delimiter == ";" and not proven:
        collector.mark = ","


def _doubt_point(
    collector: Collector, example: str, cells: list[object], delimiter: str | None, has_comma: bool
) -> None:
    """Every point stands before three digits. A program's "%.3f" writes that too, but not beside 987."""
    doubt = f"The point in {example} could mark decimals or thousands."
    has_bare_hundreds = any(
        isinstance(cell, str) and cell.strip().isdigit() and len(cell.strip()) == 3 for cell in cells
    )
    if delimiter == ";" or has_comma or has_bare_hundreds:
        raise InputError(f"{doubt} {_REMEDY}")
    collector.notes.append(warning(f"{doubt} It was read as a decimal point; for thousands, give --decimal , instead."))
