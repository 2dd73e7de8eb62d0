"""Several renames within one folder that take effect together or not at all.

They are listed in a journal first, and removing the journal makes them final. While it exists they can
be undone, also by the next process after a kill.
"""

import json
import os
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from .failures import write_error

JOURNAL = ".spintomo-journal.json"

Move = tuple[str, str]  # a source, and a destination that is free by then; both relative to the folder


def _write_journal(folder: Path, moves: Sequence[Move]) -> None:
    try:
        with (folder / JOURNAL).open("w", encoding="utf-8") as journal:
            json.dump(moves, journal)
            journal.flush()
            os.fsync(journal.fileno())
    except OSError as error:
        raise write_error(folder, error) from None


def _read_journal(folder: Path) -> list[Move]:
    """The moves that stay within the folder. A journal that was cut short lists none, and none was made."""
    try:
        moves = [(source, destination) for source, destination in json.loads((folder / JOURNAL).read_bytes())]
    except (FileNotFoundError, ValueError, TypeError):
        return []
    top = folder.resolve()
    return [move for move in moves if all((top / name).parent.resolve().is_relative_to(top) for name in move)]


def _move(folder: Path, source: str, destination: str) -> None:
    try:
        (folder / destination).parent.mkdir(exist_ok=True)
        (folder / source).replace(folder / destination)
    except OSError as error:
        raise write_error(folder / Path(source).name, error) from None


def undo_unfinished_moves(folder: Path) -> None:
    """Put back whatever an unfinished `move_together` has moved."""
    for source, destination in reversed(_read_journal(folder)):
        if os.path.lexists(folder / destination) and not os.path.lexists(folder / source):
            _move(folder, destination, source)
        if Path(destination).parent.name:
            with suppress(OSError):  # only an empty folder goes
                (folder / destination).parent.rmdir()
    (folder / JOURNAL).unlink(missing_ok=True)


def move_together(folder: Path, moves: Sequence[Move]) -> None:
    """Make all the moves in their order, or none."""
    try:
        _write_journal(folder, moves)
        for source, destination in moves:
            _move(folder, source, destination)
        (folder / JOURNAL).unlink()
    finally:
        undo_unfinished_moves(folder)
