"""Tables in xlsx workbooks."""

import itertools
import warnings
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

from ..errors import InputError, unknown
from .cells import decimal_mark
from .collector import Collector, RawTable, Row
from .columns import Request
from .header import LOOKAHEAD, best_header, is_data, is_units


def _rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # some programs record a wrong size, which would cut the table short
    return enumerate(sheet.iter_rows(min_row=1, min_col=1, values_only=True), 1)


def _header(sheet: Any, request: Request) -> tuple[int, list[object]] | None:
    head = itertools.islice(_rows(sheet), LOOKAHEAD)
    return best_header([(number, cells) for number, cells in head if not is_data(cells)], request)


def _choose_sheet(book: Any, name: str | None, request: Request) -> Any:
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    if name is not None:
        if name not in sheets:
            raise InputError(unknown("sheet", name, sheets))
        return sheets[name]
    scores = {title: request.score((_header(sheet, request) or (0, []))[1]) for title, sheet in sheets.items()}
    tables = [title for title, score in scores.items() if score > 1] or [max(scores, key=scores.__getitem__)]
    if len(tables) > 1:
        raise InputError(f"The sheets {', '.join(map(repr, tables))} all hold such a table. Choose one with --sheet.")
    return sheets[tables[0]]


def read_workbook(path: Path, request: Request, drop_bad_rows: bool, sheet_name: str | None) -> RawTable:
    import openpyxl

    with warnings.catch_warnings(), path.open("rb") as file:
        warnings.simplefilter("ignore")  # about styles and extensions, which do not matter here
        with closing(openpyxl.load_workbook(file, read_only=True, data_only=True)) as book:
            sheet = _choose_sheet(book, sheet_name, request)
            found = _header(sheet, request)
            if found is None:
                raise InputError(
                    f"No row of the sheet {sheet.title!r} names the columns. Add one such as theta, phi, j, m, "
                    "or map your names, as in --column phi=NAME."
                )
            number, header = found
            rows = itertools.islice(_rows(sheet), number, None)
            head = list(itertools.islice(rows, LOOKAHEAD))
            units = head.pop(0)[1] if head and is_units(head[0][1]) else ()
            collector = Collector(header, request.select(header, units), drop_bad_rows)
            mark = decimal_mark(cells[index] for _, cells in head for index in collector.indices if index < len(cells))
            # Cells beside the table cannot shift its columns, as they can in text.
            collector.add_rows(((n, cells[: len(header)]) for n, cells in itertools.chain(head, rows)), mark)
    return collector.finish()
