"""Tables in xlsx workbooks."""

import itertools
import warnings
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

from spintomo.support.errors import InputError, unknown
from spintomo.support.limits import require_memory
from spintomo.support.notes import warning
from spintomo.support.wording import counted, listed

from .cells import is_blank
from .collector import Collector, RawTable
from .columns import ColumnRequest
from .decimal_mark import settle_decimal_mark
from .extras import OWN_FORMAT
from .grid_header import GridRequest, GridStart, find_grid
from .header import LOOKAHEAD, Row, first_header, is_data, is_units
from .section import Uncalculated
from .workbook_layout import (
    Percentage,
    fill_merged_cells,
    has_hidden_or_merged_cells,
    hidden_rows,
    unit_in_format,
    value_of,
)

_MEMORY_PER_BYTE = 150.0  # of a workbook that is loaded whole, twice


def _cell_rows(sheet: Any) -> Iterator[tuple[Any, ...]]:
    if hasattr(sheet, "reset_dimensions"):
        sheet.reset_dimensions()  # some programs record a wrong size, which would cut the table short
    return sheet.iter_rows(min_row=1, min_col=1)


def _head(sheet: Any) -> list[Row]:
    rows = itertools.islice(_cell_rows(sheet), LOOKAHEAD)
    return [Row(number, [cell.value for cell in cells]) for number, cells in enumerate(rows, 1)]


def _header(head: list[Row], request: ColumnRequest) -> Row | None:
    data_rows = [row.number for row in head if is_data(row.cells) and request.score(row.cells) < 2]
    candidates = [row for row in head if row.number not in data_rows]
    return first_header(candidates, data_rows, request)


def _grid(head: list[Row], request: ColumnRequest) -> GridStart | None:
    if any(request.is_complete(row.cells) for row in head if not is_data(row.cells)):
        return None
    return find_grid(head, set(), request)


def _score(head: list[Row], request: ColumnRequest) -> int:
    """How many of a sheet's columns would be read."""
    try:
        grid = _grid(head, request)
    except InputError:
        grid = None
    if grid is not None:
        return len(grid.header)
    header = _header(head, request)
    return 0 if header is None else request.score(header.cells)


def _choose_sheet(book: Any, name: str | None, request: ColumnRequest) -> str:
    titles = [sheet.title for sheet in book.worksheets]
    if name is not None:
        if name not in titles:
            raise InputError(unknown("sheet", name, titles))
        return name
    scores = {title: _score(_head(book[title]), request) for title in titles}
    tables = [title for title, score in scores.items() if score > 1]
    if len(tables) > 1:
        raise InputError(f"The sheets {', '.join(map(repr, tables))} all hold such a table. Choose one with --sheet.")
    return max(titles, key=scores.__getitem__)


def _has_only_placeholders(results: Any, formulas: Any) -> bool:
    """Some programs store 0 as the result of every formula, and leave calculating to the spreadsheet."""
    seen = 0
    for result_row, formula_row in zip(_cell_rows(results), _cell_rows(formulas)):
        for result, formula in zip(result_row, formula_row):
            if formula.data_type == "f" and result.value not in (0, None):
                return False
            seen += formula.data_type == "f"
    return seen > 0


def _rows(results: Any, formulas: Any) -> Iterator[Row]:
    """The values of a sheet, with a mark in place of each formula that has no result."""
    placeholders: tuple[object, ...] | None = None
    calculated_rows = enumerate(_cell_rows(results), 1)  # parsed only as far as there are formulas
    for number, cells in enumerate(_cell_rows(formulas), 1):
        values = [value_of(cell) for cell in cells]
        if any(cell.data_type == "f" for cell in cells):
            if placeholders is None:
                placeholders = (None, 0) if _has_only_placeholders(results, formulas) else (None,)
            calculated = next(row for own_number, row in calculated_rows if own_number == number)
            for index, (cell, result) in enumerate(zip(cells, calculated)):
                is_empty_text = result.data_type == "str"
                is_missing = cell.data_type == "f" and result.value in placeholders and not is_empty_text
                values[index] = Uncalculated() if is_missing else value_of(result)
        yield Row(number, values)


def _within_header(rows: Iterator[Row], collector: Collector) -> Iterator[Row]:
    """Cells beside the table cannot shift its columns, as they can in text."""
    for number, cells in rows:
        if is_data(cells) or collector.request.score(cells) < 2:
            collector.look_for_unnamed_columns(cells)
            cells = cells[: len(collector.section.header)]
        # A column in % holds the numbers that are shown, and a formatted cell a hundredth of that.
        in_percent = {column.index for column in collector.section.columns.values() if column.unit == "%"}
        if in_percent:
            cells = [100 * c if i in in_percent and isinstance(c, Percentage) else c for i, c in enumerate(cells)]
        yield Row(number, cells)


def _visible(rows: Iterator[Row], hidden: set[int], collector: Collector) -> Iterator[Row]:
    left_out = []
    for row in rows:
        if row.number not in hidden:
            yield row
        elif not all(map(is_blank, row.cells)):
            left_out.append(row.number)
    if left_out:
        collector.notes.append(
            warning(
                f"left out {counted(len(left_out), 'hidden row')}: {listed(left_out)}. A filter on the outcomes would "
                "bias the rest. To use all rows, show them and save the workbook."
            )
        )


def _units_in_formats(sheet: Any, first_row: int) -> list[str]:
    cells = next(itertools.islice(_cell_rows(sheet), first_row - 1, None), ())
    return [unit_in_format(cell) for cell in cells]


def _read_sheet(results: Any, formulas: Any, request: ColumnRequest) -> Collector:
    head = _head(results)
    grid = _grid(head, request)
    header = _header(head, request)
    if grid is not None:
        header = Row(grid.last_above, grid.header)
        request = GridRequest.like(request)
    if header is None:
        raise InputError(
            f"No row of the sheet {results.title!r} names the columns. Add one such as theta, phi, j, m, "
            "or map your names, as in --column phi=NAME." + OWN_FORMAT
        )
    below = [row.cells for row in head[header.number :]]
    units = below[0] if below and is_units(below[0]) else ()
    collector = Collector(request, header.cells, units or _units_in_formats(results, header.number + 1))
    settle_decimal_mark(collector, below)
    has_header = grid is None or grid.header_row is not None
    for number, cells in head[: header.number - 1 if has_header else header.number]:
        if not all(map(is_blank, cells)):
            collector.skip(number)
    rows_above_data = header.number + 1 if units else header.number
    rows = itertools.islice(_rows(results, formulas), rows_above_data, None)
    collector.add_rows(_within_header(_visible(rows, hidden_rows(results), collector), collector))
    return collector


def read_workbook(path: Path, request: ColumnRequest, sheet_name: str | None) -> RawTable:
    import openpyxl

    with warnings.catch_warnings(), path.open("rb") as file, path.open("rb") as same_file:
        warnings.simplefilter("ignore")  # about styles and extensions, which do not matter here
        is_plain = not has_hidden_or_merged_cells(path)
        if not is_plain:
            require_memory(_MEMORY_PER_BYTE * path.stat().st_size, "This workbook", "Save the table as CSV.")
        results = openpyxl.load_workbook(file, read_only=is_plain, data_only=True)
        formulas = openpyxl.load_workbook(same_file, read_only=is_plain)
        with closing(results), closing(formulas):
            title = _choose_sheet(results, sheet_name, request)
            for book in (results, formulas):
                fill_merged_cells(book[title])
            collector = _read_sheet(results[title], formulas[title], request)
            others = [repr(sheet.title) for sheet in results.worksheets if sheet.title != title]
    if others:
        collector.notes.append(f"Read the sheet {title!r}, and not {listed(others)}.")
    return collector.finish()
