"""Reading shots and layouts from whatever table holds them."""

import os
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError, describe
from ..model.layout import Layout
from ..model.shots import Shots
from ..model.values import angles, twice_j
from .archive import check_version
from .array_table import read_arrays, read_npz
from .collector import RawTable
from .columns import ANGLES, LAYOUT_ROLES, SHOT_ROLES, Request
from .shots_file import VERSION, VERSION_COLUMN
from .text_table import read_text
from .workbook_table import read_workbook

_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel workbook",
    b"\x1f\x8b": "compressed",
    b"\x89HDF": "an HDF5 file",
    b"\x93NUMPY": "a single array with no names; use numpy.savez",
    b"MATLAB": "a MATLAB file",
}


def _read_file(path: Path, request: Request, drop_bad_rows: bool, sheet: str | None) -> RawTable:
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
        return read_workbook(path, request, drop_bad_rows, sheet)
    if sheet is not None:
        raise InputError("The file is not an xlsx workbook, so it has no sheets. Leave out the sheet.")
    if names and not all(name.endswith(".npy") for name in names):
        raise InputError("The file is an archive, but neither xlsx nor npz. Save the table as CSV, xlsx or npz.")
    return (read_npz if names else read_text)(path, request, drop_bad_rows)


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


def _read(source: Any, request: Request, degrees: bool | None, drop_bad_rows: bool, sheet: str | None) -> RawTable:
    """The table with its angles in radians, and its axes as theta and phi."""
    if degrees not in (None, True, False):
        raise InputError(f"degrees must be True, False or None, got {degrees!r}.")
    if isinstance(source, str | os.PathLike):
        table = _read_file(Path(source), request, drop_bad_rows, sheet)
    else:
        table = read_arrays(source, request, drop_bad_rows)
    values = table.values
    is_ours = VERSION_COLUMN in values
    if is_ours:
        check_version(round(values.pop(VERSION_COLUMN).max()), VERSION, "The file")
    bare = [role for role in ANGLES if role in values and table.columns[role].scale is None]
    stated = {1.0} if is_ours else {table.columns[role].scale for role in ANGLES if role in values}
    if degrees is not None and stated and not stated & {None, np.pi / 180 if degrees else 1.0}:
        raise InputError(f"The file gives its angles another unit. Leave out --{'degrees' if degrees else 'radians'}.")
    for role in [role for role in ANGLES if role in values]:
        column, largest = table.columns[role], np.abs(values[role]).max()
        if role in bare and degrees is None and not is_ours and largest > 2 * np.pi + 0.02:
            raise InputError(
                f"Column {column.name!r} reaches {largest:g}, more than a full turn in radians. If the angles are "
                "degrees, give --degrees (degrees=True); if they are radians, --radians (degrees=False)."
            )
        values[role] *= column.scale or (np.pi / 180 if degrees else 1.0)
    if "x" in values:
        own = values.get("phi")
        values["theta"], values["phi"] = angles(np.stack([values.pop(name) for name in "xyz"], axis=1))
        if own is not None and np.abs(np.sin((own - values["phi"]) / 2) * np.sin(values["theta"])).max() > 0.01:
            raise InputError("phi disagrees with x, y and z. Have one ignored, with --column phi= or --column x=.")
    elif "theta" not in values:
        values["theta"] = np.array([np.pi / 2])
        table.notes.append("There is no theta column, so all axes are taken to lie on the equator.")
    return table


def read_shots(
    source: Any,
    *,
    j: float | None = None,
    degrees: bool | None = None,
    columns: Mapping[str, str | int] | None = None,
    drop_bad_rows: bool = False,
    sheet: str | None = None,
) -> Shots:
    """Shots from a CSV, TSV, whitespace, xlsx or npz file, a mapping of arrays, or a data frame.

    j: a fixed spin, for a table with no j and at most one population.
    degrees: the unit of angles whose header names none. By default they are radians, and an error
        if they exceed a full turn.
    columns: your name, or number from 1, for a role, as in ``{"phi": "pulse phase"}``; "" ignores it.
    drop_bad_rows: leave out rows with a bad cell, and count them in ``shots.notes``.
    sheet: the sheet of a workbook that has several tables.

    >>> shots = read_shots({"Phi (deg)": [0, 90], "N↑": [7.2, 3.9], "N↓": [2.8, 6.1]})
    >>> shots.phi.round(3), shots.m.round(1)
    (array([0.   , 1.571]), array([ 2.2, -1.1]))
    """
    fixed = None if j is None else twice_j(j) / 2
    if not isinstance(columns or {}, Mapping):
        raise InputError(f'columns must map roles to your names, as in {{"phi": "angle"}}, got {columns!r}.')
    request = Request(SHOT_ROLES, dict(columns or {}), fixed is not None)
    with _reading(source):
        table = _read(source, request, degrees, drop_bad_rows, sheet)
        values: dict[str, Any] = table.values
        up, down = values.pop("n_up", None), values.pop("n_down", None)
        if fixed is not None:
            values["j"] = fixed
            if "m" not in values:
                values["m"] = fixed - down if up is None else up - fixed
        elif up is not None:
            values["j"], values["m"] = (up + down) / 2, (up - down) / 2
        return Shots(**values, notes=tuple(table.notes))


def read_layout(source: Any, *, degrees: bool | None = None) -> Layout:
    """Axes from any table that `read_shots` takes, with optional columns ``weight``, and ``shots`` or ``count``."""
    with _reading(source):
        values = _read(source, Request(LAYOUT_ROLES), degrees, False, None).values
        return Layout(values["theta"], values["phi"], values.get("weight"), values.get("shots", values.get("count")))
