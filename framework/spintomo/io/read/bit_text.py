"""Bits in a text whose columns have no roles. Only their form tells bit strings from counts such as 10 or 11."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from spintomo.support.errors import InputError

from .axis_labels import is_label
from .bare_text import BareText
from .bit_strings import is_bits
from .columns import ColumnRequest
from .options import UP_REMEDY

_FIRST_LINES = 20  # that show bit strings
_LEADING_ZERO = re.compile(r"0[01]+")


def _are_bit_strings(cells: Sequence[str]) -> bool:
    return all(map(is_bits, cells)) and len(set(map(len, cells))) == 1


def _has_leading_zero(cells: Iterable[str]) -> bool:
    """Which no number has."""
    return any(map(_LEADING_ZERO.fullmatch, cells))


def _dictionary(keys: Sequence[str], values: Iterable[Any]) -> dict[str, Any]:
    if len(set(keys)) < len(keys):
        raise InputError("A label or a bit string comes twice. Join its entries, or use a header like axis,bits,count.")
    return dict(zip(keys, values))


def _is_header_of_patterns(first: list[str], below: list[list[str]], request: ColumnRequest) -> bool:
    """Whether the first row names the outcomes of a histogram, with a row for each axis below it."""
    if len(below) != request.axis_count or not _are_bit_strings(first) or len(set(first)) < len(first):
        return False
    could_all_be_shots = _are_bit_strings([*first, *(cell for row in below for cell in row)])
    if not could_all_be_shots:
        return len(first[0]) == 1 or _has_leading_zero(first)
    has_all_patterns = len(first[0]) > 1 and len(first) == 2 ** len(first[0])
    return has_all_patterns and len(first) != request.axis_count


def bits_in(text: BareText, request: ColumnRequest) -> Any:
    """Lists of bit strings, count dictionaries, or a matrix of bits or of counts."""
    if request.score(text.header):
        raise InputError(
            f"The header {', '.join(text.header[:4])} does not name both axes and bit strings. Give all the bits of a "
            "shot in one column, named bits; or name yours with --column bits=NAME."
        )
    first, *below = text.rows
    columns = [list(column) for column in zip(*text.rows)]
    if below and all(map(is_label, first)):
        return _dictionary(first, (column[1:] for column in columns))
    if len(first) == 1:
        return columns[0]
    if _is_header_of_patterns(first, below, request):
        return [_dictionary(first, row) for row in below]
    if len(first) == 2 and _has_leading_zero(columns[0]) and not _has_leading_zero(columns[1]):
        is_second_axis = request.axis_count == 2 and _are_bit_strings(columns[0] + columns[1])
        if not is_second_axis:
            return _dictionary(*columns)
    if any(map(_has_leading_zero, columns)):
        return np.array(text.rows)
    if len(first[0]) > 1 and _are_bit_strings([cell for row in text.rows for cell in row]):
        raise InputError(
            "The cells may be bit strings or counts. Add a header: labels such as X,Y,Z above columns of bit "
            "strings, or axis,00,01,10,11 above counts."
        )
    return text.as_numbers(request.decimal)


def refuse_bit_strings(start: str) -> None:
    """As numbers they would lose their zeros, and pass for outcomes."""
    first, *below = start.splitlines()[:_FIRST_LINES]
    for part in (first, " ".join(below)):
        cells = re.findall(r'[^\s,;"]+', part)
        if _are_bit_strings(cells) and _has_leading_zero(cells):
            raise InputError(f"The file holds bit strings. Say which bit is up: {UP_REMEDY}, and leave out --outcome.")
