"""The commands that might read a file which was refused."""

import itertools
import shlex
import time
from collections.abc import Iterator, Sequence
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from spintomo.app.terminal.reading import ReadingFlags
from spintomo.io.read.column_names import OUTCOME_KINDS
from spintomo.io.read.contents import Contents
from spintomo.io.read.options import KINDS_OF_KEYS, ORDERS
from spintomo.support.errors import InputError

Change = dict[str, Any]

_SECONDS = 0.25  # for trying
_LARGEST_TRIED = 2**20  # bytes of all files together
_MOST_SHOWN = 6
_MOST_ARRAYS = 4
_CHOICES: dict[str, Sequence[Any]] = {
    "degrees": (True, False),
    "order": ORDERS,
    "keys": KINDS_OF_KEYS,
    "outcome": OUTCOME_KINDS,
    "up": ("0", "1"),
    "decimal": (".", ","),
}


def _words(name: str, value: Any) -> list[str]:
    flag = "--" + name.replace("_", "-")
    if name == "degrees":
        return ["--degrees" if value else "--radians"]
    if isinstance(value, list):
        return [word for item in value for word in (flag, item)]
    return [flag] if value is True else [flag, f"{value:g}" if isinstance(value, float) else str(value)]


def command_for(files: Sequence[Path], flags: ReadingFlags) -> str:
    words = ["spintomo", "inspect", *map(str, files if len(files) <= _MOST_SHOWN else ["FILE..."])]
    for field in fields(flags):
        if getattr(flags, field.name) != field.default:
            words += _words(field.name, getattr(flags, field.name))
    return shlex.join(words)


def _changes(flags: ReadingFlags, contents: Contents) -> Iterator[Change]:
    """Each single flag that has not been given, and then each pair."""
    choices = _CHOICES | {"select": contents.arrays[:_MOST_ARRAYS]}
    singles = [{name: value} for name, values in choices.items() if getattr(flags, name) is None for value in values]
    yield from singles
    yield from (one | other for one, other in itertools.combinations(singles, 2) if one.keys() != other.keys())


def working_flags(files: Sequence[Path], flags: ReadingFlags, contents: Contents) -> list[ReadingFlags]:
    """Those with which the files are read, as far as a moment's trying finds them."""
    if sum(file.stat().st_size for file in files if file.is_file()) > _LARGEST_TRIED:
        return []
    deadline = time.perf_counter() + _SECONDS
    working: list[Change] = []
    for change in _changes(flags, contents):
        if time.perf_counter() > deadline or (working and len(change) > len(working[0])):
            break
        try:
            replace(flags, **change).read(files)
        except InputError:
            continue
        working.append(change)
    return [replace(flags, **change) for change in working[:_MOST_SHOWN]]


def patterns(flags: ReadingFlags, contents: Contents) -> list[ReadingFlags]:
    """With capitals where only the user knows the value."""
    spin: Any = flags.j or "SPIN"
    axes = flags.axes or "AXES.csv"
    named = replace(flags, column=["phi=NAME", "n_up=NAME"], j=spin, axes=None, outcome=None, up=None)
    selections = [flags.select] if flags.select else [None, *contents.arrays[:1]]
    numbers = [replace(flags, select=part, axes=axes, outcome="n_up", j=spin, up=None) for part in selections]
    return [named, *numbers, replace(flags, select=selections[0], axes=axes, up="0", outcome=None)]
