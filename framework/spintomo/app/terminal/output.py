"""What the commands share: the registry with its warnings, and tables for terminals and pipes."""

import shutil
import sys
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, TextIO

from .streams import as_printed

if TYPE_CHECKING:
    from spintomo.host.registry import Registry
    from spintomo.support.briefing import Briefing

_NARROWEST = 60  # columns


def registry() -> "Registry":
    """The installed plugins, after a warning for each package that could not be loaded."""
    from spintomo.host.registry import installed

    for failure in installed().failures:
        print(f"Warning: {failure}", file=sys.stderr)
    return installed()


def print_briefing(briefing: "Briefing", verbose: bool, print_details: Callable[[], None]) -> None:
    """The answer in a few lines; or all of it, followed by the details."""
    from spintomo.support.briefing import WIDTH

    briefing = replace(briefing, statements=[statement.with_flags() for statement in briefing.statements])
    if verbose:
        print("\n".join(replace(briefing, table=(), closing="").lines(width=None)))
        print_details()
        print(f"\n{briefing.closing}".rstrip())
        return
    hint = f"{briefing.closing}   (--verbose prints more)".lstrip()
    width = min(shutil.get_terminal_size().columns, WIDTH) if _screen().isatty() else WIDTH
    print("\n".join(replace(briefing, closing=hint).shortened().lines(max(width, _NARROWEST))))


def _screen() -> TextIO:
    return getattr(sys.stdout, "rich_proxied_file", sys.stdout)  # the progress bars wrap the stream


def print_table(header: Sequence[str], rows: Sequence[Sequence[str]], always_header: bool = False) -> None:
    """A wrapped table on a terminal; otherwise one line for each row, by default with no header."""
    header = [as_printed(title) for title in header]
    rows = [[as_printed(cell) for cell in row] for row in rows]
    if not _screen().isatty():
        rows = [header, *rows] if always_header else rows
        widths = [max(map(len, column)) for column in zip(*rows)]
        for row in rows:
            print("  ".join(cell.ljust(width) for cell, width in zip(row, widths)).rstrip())
        return
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    colours = {"passed": "green", "failed": "bold red", "inconclusive": "yellow"}
    table = Table(*header, box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    table.columns[0].no_wrap = True
    for row in rows:
        table.add_row(*(Text(cell, colours.get(cell, "")) for cell in row))
    Console(file=sys.stdout).print(table)
