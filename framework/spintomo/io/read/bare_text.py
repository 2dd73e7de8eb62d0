"""Text as a plain matrix of cells, for tables in which no column has a role: bits, vectors, or a part to select."""

from dataclasses import dataclass

import numpy as np

from spintomo.support.errors import InputError
from spintomo.support.limits import check_rows
from spintomo.support.wording import rows_named

from .axis_labels import is_label
from .bit_strings import is_bits
from .cells import is_number, looks_numeric, parse_number, proven_marks
from .dialect import find_delimiter, is_comment, split
from .header import is_data, width
from .text_file import TextFile

_MEMORY_PER_BYTE = 40.0  # for a string in each cell
_SAMPLE = 20  # rows that decide on the delimiter and the decimal mark


@dataclass(frozen=True)
class BareText:
    """Rows of equally many cells, and the number of each in the file. The ``header`` was passed over, if any."""

    rows: list[list[str]]
    numbers: list[int]
    notes: list[str]
    header: list[str]

    def as_numbers(self, decimal: str | None = None) -> np.ndarray:
        proven = proven_marks((cell for row in self.rows[:_SAMPLE] for cell in row), may_group=True)
        mark = decimal or (proven.pop() if len(proven) == 1 else None)
        matrix = np.empty((len(self.rows), len(self.rows[0])))
        for row, (number, cells) in enumerate(zip(self.numbers, self.rows)):
            for column, cell in enumerate(cells):
                try:
                    matrix[row, column] = parse_number(cell, mark)
                except ValueError as error:
                    raise InputError(f"Row {number}, column {column + 1}: {cell[:40]!r} {error}. Correct it.") from None
        return matrix


def _is_value(cell: str) -> bool:
    return is_number(cell) or is_label(cell) or is_bits(cell)


def _is_title(cells: list[str], usual_width: int) -> bool:
    """A first row with a damaged cell is none."""
    if all(map(_is_value, cells)):
        return False
    return len(cells) != usual_width or not any(looks_numeric(cell) or is_label(cell) for cell in cells)


def _delimiter(lines: list[str]) -> str | None:
    sample = lines[-_SAMPLE:]
    delimiter = find_delimiter(sample, None)
    if any(is_data(split(line, delimiter)) for line in sample):
        return delimiter
    return next((mark for mark in "\t;," if all(mark in line for line in sample[-1:])), None)


def read_bare_text(file: TextFile) -> BareText:
    """Titles above the first row and comments are passed over. Every other row must be whole."""
    file.checked_line_count()
    numbered = enumerate(file.whole(_MEMORY_PER_BYTE).splitlines(), 1)
    filled = [(number, line) for number, line in numbered if line.strip(" \t,;|")]
    lines = [line for _, line in filled if not is_comment(line)]
    delimiter = _delimiter(lines)
    usual_width = width(split(lines[-1], delimiter)) if lines else 0
    header: list[str] = []
    rows: list[list[str]] = []
    numbers: list[int] = []
    passed_over = []
    for number, line in filled:
        cells = [cell.strip() for cell in split(line, delimiter)]
        cells = cells[: width(cells)]
        if is_comment(line) or not cells or (not rows and _is_title(cells, usual_width)):
            if len(cells) == usual_width and not is_comment(line):
                header = cells
            passed_over.append(number)
            continue
        if rows and len(cells) != len(rows[0]):
            raise InputError(
                f"Row {number} has {len(cells)} cells, and row {numbers[0]} has {len(rows[0])}. Correct it."
            )
        rows.append(cells)
        numbers.append(number)
    if not rows:
        raise InputError("The file has no rows that are all numbers, bits or labels such as X.")
    check_rows(len(rows) * len(rows[0]), "This table", "Combine equal outcomes into a histogram.")
    notes = [f"Skipped the titles or comments in {rows_named(passed_over)}."] if passed_over else []
    return BareText(rows, numbers, notes, header)
