"""Finding the header of a table among titles and comments."""

from collections.abc import Sequence
from typing import NamedTuple

from .cells import is_blank, is_number
from .column_names import ANGLE_UNITS, plain
from .columns import ColumnRequest

LOOKAHEAD = 1000  # rows that are searched for the header, and sampled for the form of the numbers


class Row(NamedTuple):
    """``number`` is as the user's editor shows it."""

    number: int
    cells: Sequence[object]


def width(cells: Sequence[object]) -> int:
    """The number of cells up to the last that is not blank."""
    return max((index + 1 for index, cell in enumerate(cells) if not is_blank(cell)), default=0)


def is_data(cells: Sequence[object]) -> bool:
    return sum(map(is_number, cells)) >= 2


def is_units(cells: Sequence[object]) -> bool:
    """Whether a row under the header gives units, such as "deg"."""
    texts = [plain(cell).strip("()[] ") for cell in cells if not is_blank(cell)]
    if any(map(is_number, texts)):
        return False
    return any(text in ANGLE_UNITS or text == "-" for text in texts)


def best_header(candidates: Sequence[Row], request: ColumnRequest) -> Row | None:
    """The last of the rows that name the most wanted columns and the fewest others."""
    best = None
    best_rank = (0, 0.0)
    for row in candidates:
        score = request.score(row.cells)
        if not score:
            continue
        filled = sum(not is_blank(cell) for cell in row.cells)
        rank = (score, score / filled)
        if rank >= best_rank:
            best = row
            best_rank = rank
    return best


def first_header(candidates: Sequence[Row], data_rows: Sequence[int], request: ColumnRequest) -> Row | None:
    """The header of the first table: the best of those above the first row of data that follows a complete one.

    If none is complete it is the best of all, so that the refusal can say what that one lacks.
    """
    complete = next((row for row in candidates if request.is_complete(row.cells)), None)
    if complete is None:
        return best_header(candidates, request)
    first_data = next((number for number in data_rows if number > complete.number), None)
    above = [row for row in candidates if first_data is None or row.number < first_data]
    return best_header(above, request)
