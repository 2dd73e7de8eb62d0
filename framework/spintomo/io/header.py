"""Finding the header of a table among titles and comments."""

from collections.abc import Sequence

from .cells import is_number
from .collector import is_blank
from .columns import UNITS, Request, plain

LOOKAHEAD = 1000  # rows that are searched for the header, and sampled for the form of the numbers


def is_data(cells: Sequence[object]) -> bool:
    return sum(map(is_number, cells)) >= 2


def is_units(cells: Sequence[object]) -> bool:
    """Whether a row under the header gives units, such as "deg"."""
    texts = [plain(cell).strip("()[] ") for cell in cells if not is_blank(cell)]
    return not any(map(is_number, texts)) and any(text in UNITS or text == "-" for text in texts)


def best_header(
    candidates: Sequence[tuple[int, Sequence[object]]], request: Request
) -> tuple[int, list[object]] | None:
    """Of (position, cells), the last that names the most wanted columns and the fewest others."""
    best, found = (0.0, 0.0), None
    for position, cells in candidates:
        score = request.score(cells)
        if score and (rank := (score, score / sum(not is_blank(cell) for cell in cells))) >= best:
            if found is None or rank > best or list(cells) != found[1]:
                found = position, list(cells)
            best = rank
    return found
