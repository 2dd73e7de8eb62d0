"""Numbers as people and spreadsheets write them."""

import numbers
import re
from collections.abc import Iterable

_PLAIN = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?P<group>[., '])\d{3}((?P=group)\d{3})*(?P<rest>[.,]\d*)?", re.ASCII)
_FRACTION = re.compile(r"([+-]?\d{1,9})/2", re.ASCII)
_LOOKALIKES = str.maketrans({"−": "-", "–": "-", "\u00a0": " ", "\u202f": " ", "\u2009": " ", "’": "'", "\ufeff": ""})


def decimal_mark(cells: Iterable[object]) -> str | None:
    """The mark that these cells prove to be decimal, as 0,5 does and 1,234 does not; None for neither or both."""
    marks: set[str] = set()
    for cell in cells:
        text = cell.translate(_LOOKALIKES).strip() if isinstance(cell, str) else ""
        if grouped := _GROUPED.fullmatch(text):
            marks.update((grouped["rest"] or "")[:1])
        elif _PLAIN.fullmatch(text):
            marks.update(mark for mark in ".," if mark in text)
    return marks.pop() if len(marks) == 1 else None


def parse_number(cell: object, mark: str | None, may_group: bool = True) -> float:
    """A cell's value. Raises ValueError with a phrase that says what is wrong with it."""
    if isinstance(cell, numbers.Real) and not isinstance(cell, bool):
        try:
            return float(cell)
        except OverflowError:
            raise ValueError("is too large") from None
    text = "" if cell is None else str(cell).translate(_LOOKALIKES).strip()
    if may_group and (grouped := _GROUPED.fullmatch(text)):
        group, rest = grouped["group"], grouped["rest"] or ""
        certain = group in " '" or rest or text.count(group) > 1
        if not certain and mark is None and group == ",":
            raise ValueError("could have a decimal comma or a thousands separator; save it with neither")
        if (certain or mark not in (None, group)) and not rest.startswith(group):
            text = text.replace(group, "")
    if _PLAIN.fullmatch(text):
        return float(text.replace(",", "."))
    if half := _FRACTION.fullmatch(text):
        return int(half[1]) / 2
    raise ValueError("is not a number" if text else "is empty")


def is_number(cell: object) -> bool:
    try:
        parse_number(cell, ".")
    except ValueError:
        return False
    return True
