"""Numbers as people and spreadsheets write them."""

import numbers
import re
from collections.abc import Iterable

_PLAIN = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?P<group>[., '])\d{3}((?P=group)\d{3})*(?P<rest>[.,]\d*)?", re.ASCII)
_ACCOUNTING_MINUS = re.compile(r"\(([^()+-]+)\)|([^()+-]+)-")  # (2) and 2-; dropping them would drop one sign
_HALVES = re.compile(r"([+-]?\d{1,9})/2", re.ASCII)
_NUMERIC_START = re.compile(r"\W*(\d|(nan|n/?a|inf|infinity|null)$)", re.IGNORECASE)
_LOOKALIKES = str.maketrans({"−": "-", "–": "-", "\u00a0": " ", "\u202f": " ", "\u2009": " ", "’": "'", "\ufeff": ""})


def is_blank(cell: object) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def _text(cell: object) -> str:
    return "" if cell is None else str(cell).translate(_LOOKALIKES).strip()


def _has_certain_groups(grouped: re.Match[str]) -> bool:
    """True for 1 234, 1.234,5 and 1.234.567; false for 1.234."""
    separator = grouped["group"]
    return separator in " '" or bool(grouped["rest"]) or grouped[0].count(separator) > 1


def is_ambiguous(cell: object, separator: str) -> bool:
    """Whether the cell is text like 1.234, in which ``separator`` may mark either decimals or thousands."""
    grouped = _GROUPED.fullmatch(_text(cell)) if isinstance(cell, str) else None
    return grouped is not None and grouped["group"] == separator and not _has_certain_groups(grouped)


def proven_marks(cells: Iterable[object], may_group: bool) -> set[str]:
    """The marks that these cells prove to be decimal, as 0,5 does and 1,234 does not."""
    marks: set[str] = set()
    for cell in cells:
        if not isinstance(cell, str):
            continue
        text = _text(cell)
        grouped = _GROUPED.fullmatch(text) if may_group else None
        if grouped and grouped["rest"]:
            marks.add(grouped["rest"][0])
        elif not grouped and _PLAIN.fullmatch(text):
            marks.update(mark for mark in ".," if mark in text)
    return marks


def _without_groups(text: str, mark: str | None) -> str:
    grouped = _GROUPED.fullmatch(text)
    if grouped is None:
        return text
    separator = grouped["group"]
    if (grouped["rest"] or "").startswith(separator):  # as in 1.234.5, which is no number
        return text
    if _has_certain_groups(grouped) or mark not in (None, separator):
        return text.replace(separator, "")
    if mark is None and separator == ",":
        raise ValueError("could have a decimal comma or a thousands separator; give the decimal mark with --decimal")
    return text


def parse_number(cell: object, mark: str | None, may_group: bool = True) -> float:
    """A cell's value, given the decimal ``mark``. Raises ValueError with a phrase that says what is wrong with it."""
    if isinstance(cell, numbers.Real) and not isinstance(cell, bool):
        try:
            return float(cell)
        except OverflowError:
            raise ValueError("is too large") from None
    text = _text(cell)
    if not text:
        raise ValueError("is empty")
    negated = _ACCOUNTING_MINUS.fullmatch(text)
    if negated:
        text = "-" + (negated[1] or negated[2])
    if may_group:
        text = _without_groups(text, mark)
    if _PLAIN.fullmatch(text):
        return float(text.replace(",", "."))
    halves = _HALVES.fullmatch(text)
    if halves:
        return int(halves[1]) / 2
    raise ValueError("is not a number")


def looks_numeric(cell: object) -> bool:
    """Also true for a number that is damaged, such as 1.5x or NaN."""
    return _NUMERIC_START.match(_text(cell)) is not None


def is_number(cell: object) -> bool:
    try:
        parse_number(cell, ".")
    except ValueError:
        return False
    return True
