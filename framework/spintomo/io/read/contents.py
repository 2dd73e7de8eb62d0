"""What a file holds, in a few lines, whether or not its shots can be read."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from spintomo.support.errors import InputError
from spintomo.support.wording import listed

from .column_names import SHOT_ROLES
from .columns import ColumnRequest
from .literal_text import is_literal, load_literal
from .nested import description, is_single_value, leaves_of
from .sources import opened, reading
from .text_file import TextFile

_MOST_MEMBERS = 20
_FIRST_LINES = 5
_WIDTH = 100  # characters of a line
_LARGEST_PARSED = 2**22  # bytes of JSON


@dataclass(frozen=True)
class Contents:
    """``arrays`` are the paths that --select could take."""

    kind: str
    lines: list[str]
    arrays: list[str] = field(default_factory=list)


def _shortened(line: str) -> str:
    printable = "".join(letter if letter.isprintable() or letter == "\t" else "?" for letter in line[: _WIDTH + 1])
    return printable if len(printable) <= _WIDTH else printable[: _WIDTH - 3] + "..."


def _of_a_container(kind: str, container: Any) -> Contents:
    if isinstance(container, list):
        first = [_shortened(description("the first", container[0]))] if container else []
        return Contents(kind, [f"a list of {len(container):,} items", *first])
    leaves = dict(leaves_of(container, "", ColumnRequest(SHOT_ROLES)))
    members: dict[str, Any] = {}
    for path, leaf in leaves.items():  # a group that is a table shows its columns
        is_table = isinstance(leaf, Mapping) and len(leaf) <= _MOST_MEMBERS and path
        members |= {f"{path}/{name}": leaf[name] for name in leaf} if is_table else {path or "the whole": leaf}
    lines = [_shortened(description(path, leaf)) for path, leaf in list(members.items())[:_MOST_MEMBERS]]
    if len(members) > _MOST_MEMBERS:
        lines.append(f"and {len(members) - _MOST_MEMBERS:,} more")
    return Contents(kind, lines, [path for path, leaf in leaves.items() if path and not is_single_value(leaf)])


def _of_a_workbook(path: Path) -> Contents:
    import openpyxl

    with path.open("rb") as file:
        book = openpyxl.load_workbook(file, read_only=True, data_only=True)
        lines = []
        for sheet in book.worksheets[:_MOST_MEMBERS]:
            rows = sheet.iter_rows(max_row=_FIRST_LINES, values_only=True)
            first = next((row for row in rows if any(cell is not None for cell in row)), ("nothing",))
            lines.append(
                _shortened(f"sheet {sheet.title!r}, which begins with {listed([c for c in first if c is not None])}")
            )
    return Contents("a workbook", lines)


def _of_a_text(file: TextFile) -> Contents:
    start = file.start()
    if is_literal(start) and file.path.stat().st_size < _LARGEST_PARSED:
        try:
            return _of_a_container("JSON", load_literal(file)[0])
        except InputError:
            pass
    lines = [line for line in start.splitlines() if line.strip()][:_FIRST_LINES]
    return Contents("text, which begins with", list(map(_shortened, lines)))


def contents_of(path: Path) -> Contents:
    with reading(str(path)), opened(path) as content:
        if isinstance(content, Path):
            return _of_a_workbook(content)
        if isinstance(content, TextFile):
            return _of_a_text(content)
        return _of_a_container("named arrays" if isinstance(content, Mapping) else "an array", content)
