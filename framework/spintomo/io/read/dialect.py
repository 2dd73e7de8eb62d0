"""Guessing how a table of text is written, from its first lines: the header, its units and the delimiter."""

import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from spintomo.support.errors import InputError

from .cells import is_number
from .columns import ColumnRequest
from .grid_header import find_grid
from .header import Row, first_header, is_data, is_units, width

_DELIMITERS = ("\t", ";", ",", "|", None)  # in order of preference; None is any run of white space
_COMMENT = re.compile(r"\s*(#(?!N/A|DIV/|VALUE|REF|NUM|NAME|NULL|NV\b|WERT|#{3,}[,;\t])|%|//|```)")
_COMMENT_MARKER = re.compile(r"^\s*(#+|%+|//) ?\s*?((columns?|fields|header)\s*:)?", re.IGNORECASE)
_LONGEST_HEADER = 5000  # characters
_SPACE_BEFORE_UNIT = re.compile(r"\s+(?=[(\[°]|(deg|rad|[mnuµ]?s)\b)")
_LETTER = re.compile(r"[^\W\d_eE]")
_GRID_LOOKAHEAD = 100  # lines, which may be long
_SAMPLE = 20  # rows that decide on the delimiter
_TABLE_BODY = 30  # rows of numbers on end, after which a first header is no longer looked for


@dataclass(frozen=True)
class Dialect:
    """The data start after ``start`` lines. ``titles`` are the numbers of those that are not the header."""

    start: int
    header: Sequence[object]
    units: Sequence[object]
    delimiter: str | None
    titles: list[int]


def is_comment(line: str) -> bool:
    return _COMMENT.match(line) is not None


def split(line: str, delimiter: str | None) -> list[str]:
    """The cells of one line."""
    if delimiter is None:
        uncommented = re.sub(r"\s#\s.*", "", line)
        return [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+', uncommented)]
    try:
        return next(csv.reader([line.rstrip("\n")], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return [line]


def without_comment_marker(line: str) -> str:
    return _COMMENT_MARKER.sub("", line)


def header_readings(line: str) -> Iterator[list[str]]:
    """The ways to take a line as a header."""
    line = without_comment_marker(line)[:_LONGEST_HEADER]
    delimiters = [delimiter for delimiter in _DELIMITERS if delimiter and delimiter in line]
    for delimiter in delimiters:
        yield split(line, delimiter)
    if not delimiters:
        units_joined_to_names = re.sub(r"\s+(?=[(\[°])", "", line)
        yield split(units_joined_to_names, None)
        yield re.split(r"\s{2,}", line.strip())


def possible_headers(lines: Sequence[str]) -> Iterator[list[str]]:
    """The readings of those lines that have a letter other than that of an exponent."""
    for line in lines:
        if _LETTER.search(line):
            yield from header_readings(line)


def numeric_width(cells: Sequence[object]) -> int:
    """The number of cells up to the last that holds a number."""
    return max((index + 1 for index, cell in enumerate(cells) if is_number(cell)), default=0)


def data_lines(lines: Sequence[str]) -> list[str]:
    return [line for line in lines if line.strip() and not is_comment(line)]


def _holds_data(line: str) -> bool:
    return not is_comment(line) and any(is_data(split(line, delimiter)) for delimiter in _DELIMITERS)


def _find_header(head: list[str], request: ColumnRequest) -> tuple[Row | None, int]:
    """The header if there is one, and the number of lines before the data."""
    candidates: list[Row] = []
    data_rows: list[int] = []
    for number, line in enumerate(head, 1):
        readings = [Row(number, cells) for cells in header_readings(line)]
        if _holds_data(line) and not any(request.score(row.cells) >= 2 for row in readings):
            data_rows.append(number)
        else:
            candidates += readings
        if len(data_rows) >= _TABLE_BODY and number - data_rows[-_TABLE_BODY] < _TABLE_BODY and candidates:
            break
    header = first_header(candidates, data_rows, request)
    if header is not None:
        return header, header.number
    if not request.names:
        raise InputError(
            f"No header names the columns; the file starts with {head[0].strip()[:80]!r}. Add a line such as "
            "theta,phi,j,m, or map your columns by name or number, as in --column phi=NAME --column m=2."
        )
    return None, data_rows[0] - 1 if data_rows else 0


def find_delimiter(sample: list[str], header: Row | None) -> str | None:
    """The one that gives the most rows of the header's width, and then the most numbers."""

    def fitness(delimiter: str | None) -> tuple[int, int]:
        rows = [split(line, delimiter) for line in sample]
        fitting = sum(header is not None and width(header.cells) in (len(cells), width(cells)) for cells in rows)
        numbers = sum(is_number(cell) for cells in rows for cell in cells)
        return sum(map(is_data, rows)) + fitting, numbers

    return max(_DELIMITERS, key=fitness)


def _has_unnamed_index(rows: list[list[str]], header: Sequence[object]) -> bool:
    """R and others write a first column of row numbers, with no name above it."""
    if len(rows) < 2 or not all(width(row) == len(header) + 1 and row[0].strip().isdecimal() for row in rows):
        return False
    firsts = [int(row[0]) for row in rows]
    return firsts == list(range(firsts[0], firsts[0] + len(rows)))


def _find_units(line: str, number: int, header: Sequence[object], delimiter: str | None) -> list[str]:
    units = split(without_comment_marker(line), delimiter)
    if not is_units(units):
        return []
    if delimiter is None and len(units) < len(header):
        raise InputError(f"Row {number} gives units for only some columns. Put them in the names, as phi_deg.")
    return units


def guess_dialect(head: list[str], request: ColumnRequest) -> Dialect:
    """From the first lines of a file."""
    found, start = _find_header(head, request)
    sample = data_lines(head[start:])[:_SAMPLE]
    delimiter = find_delimiter(sample, found)
    rows = [split(line, delimiter) for line in sample]
    if found is None:
        header: Sequence[object] = [""] * max(map(len, rows), default=0)
    elif _has_unnamed_index(rows, found.cells):
        header = ["", *found.cells]
    else:
        header = found.cells

    above = head[: start if found is None else start - 1]
    titles = [number for number, line in enumerate(above, 1) if line.strip(" \t\n,;|")]
    units = _find_units(head[start], start + 1, header, delimiter) if start < len(head) else []
    return Dialect(start + 1 if units else start, header, units, delimiter, titles)


def _grid_cells(line: str, delimiter: str | None) -> list[str]:
    if is_comment(line):
        line = without_comment_marker(line)
        if delimiter is None and ", " in line:
            delimiter = ","
    if delimiter is None:
        line = _SPACE_BEFORE_UNIT.sub("", line)
    return split(line, delimiter)


def guess_grid_dialect(head: list[str], request: ColumnRequest) -> Dialect | None:
    """None unless the first lines show a grid."""
    top = head[:_GRID_LOOKAHEAD]
    sample = [line for line in data_lines(top) if _holds_data(line) or is_number(line)][:_SAMPLE]
    if any(map(request.is_complete, possible_headers(head))):
        return None
    below_the_header = sample[1:] or sample
    delimiter = find_delimiter(below_the_header, None) if any(map(_holds_data, sample)) else None
    rows = [Row(number, _grid_cells(line, delimiter)) for number, line in enumerate(top, 1)]
    grid = find_grid(rows, {number for number, line in enumerate(top, 1) if is_comment(line)}, request)
    if grid is None:
        return None
    start = grid.last_above
    header = list(grid.header)
    if grid.header_row and _has_unnamed_index([split(line, delimiter) for line in data_lines(top[start:])], header):
        header.insert(0, "")
    above = enumerate(top[:start], 1)
    titles = [number for number, line in above if number != grid.header_row and line.strip(" \t\n,;|")]
    units = _find_units(head[start], start + 1, header, delimiter) if start < len(head) else []
    return Dialect(start + 1 if units else start, header, units, delimiter, titles)
