"""From a file or an object to a table, whatever its format and its shape."""

import dataclasses
import os
import struct
import traceback
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from spintomo.support.errors import InputError, describe
from spintomo.support.notes import joined_notes

from .axis_labels import is_label
from .bare_text import read_bare_text
from .bit_text import bits_in, refuse_bit_strings
from .collector import RawTable
from .columns import ColumnRequest
from .containers import container_in, zip_members
from .dialect import possible_headers
from .extras import OWN_FORMAT
from .grid import rearranged
from .grid_header import is_grid_header
from .hdf5 import Visit, with_attributes
from .literal_text import is_literal, load_literal
from .nested import read_nested
from .selection import Selection
from .signatures import first_bytes
from .text_file import TextFile
from .text_table import read_text
from .workbook_table import read_workbook

_PARSERS = (
    "zipfile",
    "gzip",
    "bz2",
    "lzma",
    "xml.",
    "openpyxl.",
    "numpy.lib.format",
    "numpy.lib._format",
    "numpy.lib._npyio",
    "scipy.io.",
    "pymatreader",
)
_OTHER_FORMATS = {b"\xd0\xcf\x11\xe0": "an old or encrypted Excel workbook", b"PAR1": "a Parquet file"}


def is_path(source: Any) -> bool:
    return isinstance(source, str | os.PathLike)


def _is_damage(error: Exception) -> bool:
    """Whether a parser stumbled over the file. They raise too many kinds of error to list, so their frames decide."""
    modules = [frame.f_globals.get("__name__", "") for frame, _ in traceback.walk_tb(error.__traceback__)]
    return isinstance(error, struct.error | zlib.error) or any(module.startswith(_PARSERS) for module in modules)


@contextmanager
def reading(place: str) -> Iterator[None]:
    """Name the place in every message."""
    prefix = f"{place}: " if place else ""
    try:
        yield
    except InputError as error:
        raise InputError(prefix + error.note) from None
    except OSError as error:
        raise InputError(f"{prefix}{error.strerror or error}. Check the path and the file.") from None
    except MemoryError:
        raise
    except Exception as error:
        if _is_damage(error):
            raise InputError(f"{prefix}The table is damaged ({describe(error)}). Save it again.") from error
        raise InputError(
            f"{prefix}spintomo failed while it read this ({describe(error)}). That may be a fault of spintomo and not "
            "of the data. Please report it; meanwhile, a CSV file with one row for each shot should work."
        ) from error


@contextmanager
def opened(path: Path, visit: Visit | None = None) -> Iterator[Any]:
    """What a file holds, by its first bytes: a container, a `TextFile`, or the path itself for a workbook."""
    _require_a_file(path)
    for magic, kind in _OTHER_FORMATS.items():
        if first_bytes(path).startswith(magic):
            raise InputError(f"The file is {kind}. Save the table as CSV, xlsx or npz.{OWN_FORMAT}")
    container = container_in(path, visit or Visit())
    if container is not None:
        with container as content:
            yield content
        return
    members = zip_members(path)
    if "[Content_Types].xml" in members:
        yield path
    elif len(members) > 1:
        raise InputError("The file is an archive of several files, and neither xlsx nor npz. Unpack it, and name them.")
    else:
        yield TextFile(path, members[0] if members else None)


def _require_a_file(path: Path) -> None:
    if path.exists() and not path.is_file():
        raise InputError("This is not a regular file. Name the file that holds the table.")


def _read_object(source: Any, request: ColumnRequest, selection: Selection | None, notes: list[str]) -> RawTable:
    if selection is not None:
        source = selection.of(source)
        notes.append(f"Read only the selection {selection.text!r}.")
    table = read_nested(source, request, is_chosen=selection is not None)
    table.notes[:0] = notes
    return table


def has_complete_header(start: str, request: ColumnRequest) -> bool:
    return any(map(request.is_complete, possible_headers(start.splitlines())))


def holds_literal(start: str, request: ColumnRequest) -> bool:
    """A table may have its settings as a dictionary above its header."""
    outside_of_values = "\n".join(line for line in start.splitlines() if not any(mark in line for mark in "{}:"))
    return is_literal(start) and not has_complete_header(outside_of_values, request)


def _are_labels(cells: list[str]) -> bool:
    return all(is_label(cell) for cell in cells if cell.strip())


def _has_names(start: str, request: ColumnRequest) -> bool:
    """Whether a header gives roles to the columns of a table of bits."""
    readings = list(possible_headers(start.splitlines()))
    is_histogram = any(is_grid_header(cells, request) and not _are_labels(cells) for cells in readings)
    return is_histogram or any(map(request.is_complete, readings))


def _read_bare(file: TextFile, request: ColumnRequest, selection: Selection | None) -> RawTable:
    text = read_bare_text(file)
    content = bits_in(text, request) if request.up else text.as_numbers(request.decimal)
    return _read_object(content, request, selection, text.notes)


def _read_text_file(file: TextFile, request: ColumnRequest, selection: Selection | None) -> RawTable:
    start = file.start()
    if not start.strip():
        raise InputError("The file is empty.")
    if holds_literal(start, request):
        content, notes = load_literal(file)
        return _read_object(content, request, selection, notes)
    if selection is not None and has_complete_header(start, request):
        raise InputError("The file is one table with a header, so there is nothing to select. Leave out --select.")
    if selection is not None or (request.up and not request.uses_positions and not _has_names(start, request)):
        return _read_bare(file, request, selection)
    if not request.up and not has_complete_header(start, request):
        refuse_bit_strings(start)
    return rearranged(read_text(file, request), request)


def _read_file(path: Path, request: ColumnRequest, sheet: str | None, selection: Selection | None) -> RawTable:
    visit = Visit(angles_have_a_unit=request.degrees is not None)
    with opened(path, visit) as content:
        if isinstance(content, Path):
            if selection is not None:
                raise InputError("In a workbook, choose with --sheet. Leave out --select.")
            return rearranged(read_workbook(content, request, sheet), request)
        if sheet is not None:
            raise InputError("The file is not an xlsx workbook, so it has no sheets. Leave out the sheet.")
        if isinstance(content, TextFile):
            return _read_text_file(content, request, selection)
        return _read_visited(content, request, selection, visit)


def _read_visited(content: Any, request: ColumnRequest, selection: Selection | None, visit: Visit) -> RawTable:
    """With what the arrays that were loaded have said of themselves, also if they are refused."""
    try:
        table = _read_object(content, request, selection, [])
    except InputError as error:
        if not visit.notes:
            raise
        raise InputError(joined_notes([error.note, *dict.fromkeys(visit.notes)])) from None
    table.notes.extend(dict.fromkeys(visit.notes))
    return table


def read_source(
    source: Any, request: ColumnRequest, sheet: str | None = None, selection: Selection | None = None
) -> RawTable:
    """The values of each role, as they stand in a file of a built-in format, or in an object."""
    if is_path(source):
        return _read_file(Path(source), dataclasses.replace(request, is_from_a_file=True), sheet, selection)
    visit = Visit(angles_have_a_unit=request.degrees is not None)
    return _read_visited(with_attributes(source, visit), request, selection, visit)
