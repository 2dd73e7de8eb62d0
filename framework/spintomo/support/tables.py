"""Results as tables: in a terminal, in a notebook, and as data frames."""

import html
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from .errors import InputError

if TYPE_CHECKING:
    from pandas import DataFrame

Rows = Sequence[Sequence[str]]  # the first is the header


def as_text(rows: Rows, notes: Sequence[str] = ()) -> str:
    widths = [max(map(len, column)) for column in zip(*rows)]
    lines = ["  ".join(cell.ljust(width) for cell, width in zip(row, widths)).rstrip() for row in rows]
    return "\n".join([*lines, *notes])


def as_html(rows: Rows, notes: Sequence[str] = ()) -> str:
    lines = []
    for index, row in enumerate(rows):
        tag = "td" if index else "th"
        cells = "".join(f'<{tag} style="text-align: left">{html.escape(cell)}</{tag}>' for cell in row)
        lines.append(f"<tr>{cells}</tr>")
    items = "".join(f"<li>{html.escape(note)}</li>" for note in notes)
    return f"<table>{''.join(lines)}</table><ul>{items}</ul>"


class PrintsAsTable:
    """A result that shows its answer in words, and then a table with notes, in a terminal and in a notebook."""

    def _answer(self) -> Sequence[str]:
        """Its lines."""
        return []

    def _table(self) -> tuple[Rows, Sequence[str]]:
        raise NotImplementedError

    def __repr__(self) -> str:
        return "\n\n".join(filter(None, ["\n".join(self._answer()), as_text(*self._table())]))

    def _repr_html_(self) -> str:
        answer = html.escape("\n".join(self._answer()))
        return (f'<pre style="white-space: pre-wrap">{answer}</pre>' if answer else "") + as_html(*self._table())


def data_frame(content: Mapping[str, Any] | Sequence[Mapping[str, Any]], index: str | None = None) -> "DataFrame":
    """From columns by name, or from records."""
    try:
        import pandas
    except ImportError:
        raise InputError("A data frame needs pandas. Install it with: pip install pandas") from None
    frame = pandas.DataFrame(content)
    return frame if index is None or frame.empty else frame.set_index(index)
