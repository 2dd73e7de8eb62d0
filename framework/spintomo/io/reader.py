"""Reading shots and layouts from whatever table holds them."""

import math
import os
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError, describe
from ..model.atom_numbers import within_atom_range
from ..model.layout import Layout
from ..model.shots import Shots, with_notes
from ..model.values import number, twice_j
from . import plausibility
from .archive import check_version
from .array_table import read_arrays, read_npz
from .collector import RawSection, RawTable
from .column_names import ANGLES, LAYOUT_ROLES, SHOT_ROLES
from .columns import Request
from .shots_file import VERSION, VERSION_COLUMN
from .table_axes import settle_axes
from .table_outcomes import settle_outcomes
from .text_table import read_text
from .time_column import doing_without_unreadable_times
from .workbook_table import read_workbook

_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel workbook",
    b"\x1f\x8b": "compressed",
    b"\x89HDF": "an HDF5 file",
    b"\x93NUMPY": "a single array with no names; use numpy.savez",
    b"MATLAB": "a MATLAB file",
}


def _read_file(path: Path, request: Request, sheet: str | None) -> RawTable:
    if path.exists() and not path.is_file():
        raise InputError("This is not a regular file. Name the file that holds the table.")
    with path.open("rb") as file:
        start = file.read(8)
    for magic, kind in _OTHER_FORMATS.items():
        if start.startswith(magic):
            raise InputError(f"The file is {kind}. Save the table as CSV, xlsx or npz.")
    names = []
    if start.startswith(b"PK\x03\x04"):
        with zipfile.ZipFile(path) as archive:
            names = archive.namelist()
    if "[Content_Types].xml" in names:
        return read_workbook(path, request, sheet)
    if sheet is not None:
        raise InputError("The file is not an xlsx workbook, so it has no sheets. Leave out the sheet.")
    if names and not all(name.endswith(".npy") for name in names):
        raise InputError("The file is an archive, but neither xlsx nor npz. Save the table as CSV, xlsx or npz.")
    return read_npz(path, request) if names else read_text(path, request)


@contextmanager
def _reading(source: Any) -> Iterator[None]:
    """Name the file in every message. The parsers of zip, XML and npy raise too many kinds of error to list."""
    place = f"{source}: " if isinstance(source, str | os.PathLike) else ""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}{error}") from None
    except OSError as error:
        raise InputError(f"{place}{error.strerror or error}. Check the path and the file.") from None
    except MemoryError:
        raise
    except Exception as error:
        raise InputError(f"{place}The table is damaged ({describe(error)}). Save it again.") from error


def _read_table(source: Any, request: Request, degrees: bool | None, sheet: str | None = None) -> RawTable:
    """The table with its angles in radians, and its axes as theta and phi."""
    if isinstance(source, str | os.PathLike):
        table = _read_file(Path(source), request, sheet)
    else:
        table = read_arrays(source, request)
    for section in table.sections:
        if VERSION_COLUMN in section.values:
            check_version(round(section.values[VERSION_COLUMN].max()), VERSION, "The file")
        for role, column in section.columns.items():
            if column.unit and role not in ANGLES:
                table.notes.append(f"Column {column.name!r} was read as plain numbers, whatever {column.unit!r} means.")
    settle_axes(table, degrees)
    return table


def _joined(sections: list[RawSection]) -> dict[str, np.ndarray]:
    """The columns of all sections. A row with no count is one shot; no other column can be made up."""
    if len(sections) == 1:
        return sections[0].values
    roles = dict.fromkeys(role for section in sections for role in section.values)
    for section in sections:
        if "count" in roles:
            section.values.setdefault("count", np.ones(section.rows.size))
        for role in roles.keys() - section.values.keys():
            raise InputError(f"The rows from {section.rows[0]} on have no {role}, and others have. Add it to them.")
    return {role: np.concatenate([section.values[role] for section in sections]) for role in roles}


def _shots_in(table: RawTable, request: Request, fixed_j: float | None) -> Shots:
    """spintomo's own files are taken as they are; any other must be plausible."""
    for section in table.sections:
        settle_outcomes(section, fixed_j)
    values: dict[str, Any] = _joined(table.sections)
    is_ours = values.pop(VERSION_COLUMN, None) is not None
    if "infinite" in values:
        if np.ptp(values["infinite"]):
            raise InputError("Only some rows are marked as infinite. Keep probabilities and shots in separate tables.")
        values["infinite"] = bool(values["infinite"][0])
    shots = Shots(**values)
    if is_ours:
        return shots

    names = {role: column.name for section in table.sections for role, column in section.columns.items()}
    for role in ("count", "weight"):
        if role in names and role not in request.named_roles:
            plausibility.refuse_row_numbers(names[role], role, values[role])
    table.notes.extend(plausibility.refuse_impossible_outcomes(shots))
    if "count" in names:
        table.notes.extend(plausibility.count_notes(shots, names["count"]))
    return shots


def _atom_range(atoms: Any) -> tuple[float, float]:
    try:
        low, high = atoms
    except (TypeError, ValueError):
        raise InputError(f"atoms must be the least and the greatest atom number, got {atoms!r}.") from None
    low = 0.0 if low is None else number("The least atom number", low, 0)
    high = math.inf if high is None else number("The greatest atom number", high, low)
    return low, high


@doing_without_unreadable_times
def read_shots(
    source: Any,
    *,
    j: float | None = None,
    degrees: bool | None = None,
    columns: Mapping[str, str | int] | None = None,
    drop_bad_rows: bool = False,
    sheet: str | None = None,
    decimal: str | None = None,
    atoms: tuple[float | None, float | None] | None = None,
) -> Shots:
    """Shots from a CSV, TSV, whitespace, xlsx or npz file, a mapping of arrays, or a data frame.

    ``shots.notes`` name every row and column that was not used, and the rows that look like failed shots.

    j: a fixed spin, for a table with no j and at most one population.
    degrees: the unit of angles whose header names none. By default they are radians, and an error
        if they exceed a full turn or stand beside angles in another unit.
    columns: your name, or number from 1, for a role, as in ``{"phi": "pulse phase"}``; "" ignores it.
    drop_bad_rows: leave out rows with a bad cell, and name them.
    sheet: the sheet of a workbook that has several tables.
    decimal: the decimal mark, "." or ",", for a table whose numbers do not show it.
    atoms: keep only the shots whose atom number 2j is within (least, greatest); None is no limit.

    >>> shots = read_shots({"Phi (deg)": [0, 90], "N↑": [7.2, 3.9], "N↓": [2.8, 6.1]})
    >>> shots.phi.round(3), shots.m.round(1)
    (array([0.   , 1.571]), array([ 2.2, -1.1]))
    """
    fixed_j = None if j is None else twice_j(j) / 2
    atom_range = None if atoms is None else _atom_range(atoms)
    if not isinstance(columns or {}, Mapping):
        raise InputError(f'columns must map roles to your names, as in {{"phi": "angle"}}, got {columns!r}.')
    request = Request(SHOT_ROLES, dict(columns or {}), fixed_j is not None, drop_bad_rows, decimal)
    with _reading(source):
        table = _read_table(source, request, degrees, sheet)
        shots = _shots_in(table, request, fixed_j)
        rows = np.concatenate([section.rows for section in table.sections])
        if atom_range is not None:
            keep, note = within_atom_range(shots, *atom_range)
            shots = shots.select(keep)
            rows = rows[keep]
            table.notes.append(note)
        table.notes.extend(plausibility.outlier_notes(shots, rows))
        return with_notes(shots, tuple(dict.fromkeys(table.notes)))


def read_layout(source: Any, *, degrees: bool | None = None) -> Layout:
    """Axes from any table that `read_shots` takes, with optional columns ``weight``, and ``shots`` or ``count``."""
    with _reading(source):
        values = _joined(_read_table(source, Request(LAYOUT_ROLES), degrees).sections)
        if "shots" in values and "count" in values and not np.array_equal(values["shots"], values["count"]):
            raise InputError("The columns shots and count both give the shots on each axis, and differ. Remove one.")
        return Layout(values["theta"], values["phi"], values.get("weight"), values.get("shots", values.get("count")))
