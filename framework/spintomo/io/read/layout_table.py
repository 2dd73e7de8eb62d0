"""Axes on their own: a table with or without a header, an array, or labels such as X."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from spintomo.io.formats.archive import check_version
from spintomo.io.formats.shots import VERSION, VERSION_COLUMN
from spintomo.model.layout import Layout
from spintomo.model.units import DEGREE, split_unit
from spintomo.model.values import angles
from spintomo.support.errors import InputError

from .axis_labels import directions, is_label
from .bare_text import read_bare_text
from .collector import RawTable, joined_columns
from .column_names import LAYOUT_ROLES, VECTOR
from .columns import ColumnRequest
from .dialect import header_readings
from .literal_text import load_literal
from .options import ReadingOptions
from .results import is_list
from .sources import has_complete_header, holds_literal, is_path, opened, read_source
from .table_axes import note_on_mixed_settings, settle_axes, unit_of_bare_angles
from .text_file import TextFile

_UNIT_LENGTH = 0.02  # allowance for a unit vector that was saved with two digits
_HALF_TURN = np.pi + 0.01  # allows for 3.15
_ADD_A_HEADER = "Add a first line that names the columns, such as theta,phi or x,y,z,weight."


@dataclass(frozen=True, eq=False)
class GivenAxes:
    """``theta`` and ``phi`` are NaN for a setting such as XYZ, which keeps its place in the list.

    ``assumptions`` say how a table with no header was understood, where its numbers do not prove it.
    """

    theta: np.ndarray
    phi: np.ndarray
    weight: np.ndarray | None = None
    shots: np.ndarray | None = None
    notes: list[str] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)


def _are_unit_vectors(rows: np.ndarray) -> bool:
    return bool(np.all(np.abs(np.linalg.norm(rows, axis=1) - 1) <= _UNIT_LENGTH))


def _named_columns(matrix: np.ndarray, options: ReadingOptions) -> tuple[dict[str, np.ndarray], list[str]]:
    """The columns of a table with no header, and what had to be assumed."""
    matrix = matrix.reshape(len(matrix), -1)
    width = matrix.shape[1]
    if options.pulse:
        if width > 1:
            raise InputError("Add a first line that names the columns, such as angle,phase or duration_us.")
        return {"angle" if options.pulse.frequency is None else "duration": matrix[:, 0]}, []
    if width == 1 and matrix.size % 3 == 0 and _are_unit_vectors(matrix.reshape(-1, 3)):
        assumption = "The axes have no header. Every three numbers were read as x, y and z, since they have length 1."
        return dict(zip(VECTOR, matrix.reshape(-1, 3).T)), [assumption]
    if width == 1:
        return {"phi": matrix[:, 0]}, ["The axes have no header, and were read as azimuths on the equator."]
    if width == 2:
        half_turn = _HALF_TURN / DEGREE if options.degrees or np.abs(matrix).max() > 2 * _HALF_TURN else _HALF_TURN
        if matrix[:, 0].min() < 0 or matrix[:, 0].max() > half_turn:
            raise InputError(f"There is no header, and the first column cannot be a polar angle. {_ADD_A_HEADER}")
        assumption = "The axes have no header, and were read as theta, the angle from +z, and then phi."
        return {"theta": matrix[:, 0], "phi": matrix[:, 1]}, [assumption]
    if width == 3 and _are_unit_vectors(matrix):
        return dict(zip(VECTOR, matrix.T)), []
    raise InputError(f"There is no header, and the rows of {width} numbers are not unit vectors. {_ADD_A_HEADER}")


def _labelled_axes(labels: list[str], options: ReadingOptions) -> GivenAxes:
    if options.pulse:
        raise InputError("The labels give the measured axes already. Leave out --about.")
    for label in labels:
        if not is_label(label):
            raise InputError(f"{label!r} is no label of an axis, such as X, -Y or ZZZ.")
    vectors = directions(labels)
    if np.isnan(vectors).all():
        raise InputError(
            f"{labels[0]!r} gives each atom another axis, which cannot be used. For a list of axes, write X,Y,Z."
        )
    return GivenAxes(*angles(vectors), notes=note_on_mixed_settings(labels))


def _table_axes(table: RawTable, options: ReadingOptions, assumptions: list[str]) -> GivenAxes:
    for section in table.sections:
        if VERSION_COLUMN in section.values:
            check_version(round(section.values[VERSION_COLUMN].max()), VERSION, "The file")
    rows = sum(section.rows.size for section in table.sections)
    settle_axes(table, options, unit_of_bare_angles(table, options.degrees))
    values = joined_columns(table.sections)
    if values["theta"].size < rows:
        raise InputError("Some settings give each atom another axis. Give the labels alone, with no header.")
    if "shots" in values and "count" in values and not np.array_equal(values["shots"], values["count"]):
        raise InputError("The columns shots and count both give the shots on each axis, and differ. Remove one.")
    shots = values.get("shots", values.get("count"))
    return GivenAxes(values["theta"], values["phi"], values.get("weight"), shots, table.notes, assumptions)


def _has_header(start: str, request: ColumnRequest) -> bool:
    """A line X,Y,Z above numbers is one, and on its own it is three labels."""
    has_numbers_or_names = any(not is_label(cell) for cell in start.replace(",", " ").replace(";", " ").split())
    names_some = any(
        request.score(cells) > len(cells) / 2 and not all(map(is_label, cells))
        for line in start.splitlines()
        for cells in header_readings(line)
    )
    return has_numbers_or_names and (names_some or has_complete_header(start, request))


def _unnamed_content(path: Path, request: ColumnRequest) -> Any:
    """The list or the array in a file that names no columns; None for any other."""
    with opened(path) as content:
        if isinstance(content, np.ndarray) and not content.dtype.names:
            return np.array(content)
        if not isinstance(content, TextFile):
            return None
        start = content.start()
        if holds_literal(start, request):
            return load_literal(content)[0]
        if not start.strip() or _has_header(start, request):
            return None
        text = read_bare_text(content)
    if is_label(text.rows[0][0]):
        return [cell for row in text.rows for cell in row]
    matrix = text.as_numbers()
    if text.header and matrix.shape[1] != len(VECTOR):
        raise InputError("The header names no axis. Name the columns theta and phi, or x, y and z.")
    return matrix


def _typed_labels(source: Any) -> list[str] | None:
    """From "X,Y,Z", unless a file has that name."""
    if not isinstance(source, str) or Path(source).exists():
        return None
    labels = source.replace(",", " ").split()
    return labels if labels and all(map(is_label, labels)) else None


def read_axes(source: Any, options: ReadingOptions) -> GivenAxes:
    """Of the options, only ``degrees`` and ``pulse`` apply."""
    if isinstance(source, Layout):
        if options.pulse:
            raise InputError("The layout gives the measured axes already. Leave out --about.")
        return GivenAxes(source.theta, source.phi, source.weight, source.shots)
    request = ColumnRequest(LAYOUT_ROLES, degrees=options.degrees, pulse=options.pulse)
    source = _typed_labels(source) or source
    if is_path(source):
        content = _unnamed_content(Path(source), request)
        source = source if content is None else content
    assumptions: list[str] = []
    if not hasattr(source, "keys") and split_unit(source)[1]:
        raise InputError("Say which angles these are, as in {'phi': angles}.")
    if is_list(source) and len(source) and not hasattr(source[0], "keys"):
        if isinstance(source[0], str | bytes):
            return _labelled_axes(np.asarray(source).astype(str).tolist(), options)
        source, assumptions = _named_columns(np.asarray(source, dtype=float), options)
    return _table_axes(read_source(source, request), request, assumptions)
