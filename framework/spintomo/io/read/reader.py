"""Reading shots and layouts from whatever holds them."""

import dataclasses
import logging
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from spintomo.host.reader import Reader
from spintomo.io.formats.archive import check_version
from spintomo.io.formats.shots import VERSION, VERSION_COLUMN
from spintomo.model.atom_numbers import within_atom_range
from spintomo.model.layout import Layout
from spintomo.model.shots import ColumnUse, History, Shots, joined, with_history, with_notes
from spintomo.model.values import number, twice_j, whole
from spintomo.support.errors import InputError
from spintomo.support.limits import MAX_ROWS
from spintomo.support.wording import rows_named

from . import plausibility
from .collector import RawTable, joined_columns
from .column_names import ANGLES, LAYOUT_ROLES, PERCENT_ROLES, SETTING, SHOT_ROLES
from .columns import ColumnRequest
from .given_axes import first_places, hand_out
from .layout_table import GivenAxes, read_axes
from .options import ReadingOptions
from .ordering import order_for_the_axes
from .plugin_readers import named_reader
from .pulse import stated_pulse
from .selection import Selection
from .several_files import Sources, files_in, notes_of_tables, notes_on_files, place_of
from .sources import reading
from .table_axes import settle_axes, unit_of_bare_angles
from .table_bits import BitCounter
from .table_counts import settle_counts, with_means_as_counts
from .table_outcomes import settle_outcomes
from .time_column import doing_without_unreadable_times, on_one_clock

_MOST_SHOTS = 10**15  # on one axis

_logger = logging.getLogger(__name__)


def _check_columns(table: RawTable, request: ColumnRequest) -> None:
    for section in table.sections:
        if VERSION_COLUMN in section.values:
            check_version(round(section.values[VERSION_COLUMN].max()), VERSION, "The file")
        if "x" in section.values and not section.is_rearranged and "x" not in request.named_roles:
            plausibility.refuse_counts_as_vectors(section.values)
        for role, column in section.columns.items():
            is_understood = role in (*ANGLES, "duration") or (role in PERCENT_ROLES and column.unit == "%")
            if column.unit and not is_understood:
                table.notes.append(f"Column {column.name!r} was read as plain numbers, whatever {column.unit!r} means.")


def _columns_used(tables: list[RawTable], bare_unit: float) -> tuple[ColumnUse, ...]:
    uses: dict[ColumnUse, None] = {}
    for section in (section for table in tables for section in table.sections):
        bare = "deg" if bare_unit != 1 and VERSION_COLUMN not in section.values else "rad"
        for role, column in section.columns.items():
            if role != VERSION_COLUMN:
                unit = column.unit or (f"{bare} assumed" if role in ANGLES else "")
                uses[ColumnUse(column.name, role, unit)] = None
    return tuple(uses)


def _settle_all_axes(
    tables: list[RawTable], places: list[str], request: ColumnRequest, axes: GivenAxes | None
) -> tuple[list[str], tuple[ColumnUse, ...]]:
    """The unit of bare angles is settled for all files together. Returns notes on the whole run, and its columns."""
    foreign = [section for table in tables for section in table.sections if VERSION_COLUMN not in section.values]
    whole_run = RawTable(foreign or tables[0].sections, [])
    with reading(places[0] if len(places) == 1 else ""):
        bare_unit = unit_of_bare_angles(whole_run, request.degrees)
    columns = _columns_used(tables, bare_unit)
    for table, place in zip(tables, places):
        with reading(place):
            is_ours = VERSION_COLUMN in table.sections[0].values
            settle_axes(table, request, 1.0 if is_ours else bare_unit)
    if axes is None:
        return whole_run.notes, columns
    if len(tables) > 1 and len(set(first_places(tables, axes))) > 1:
        order_for_the_axes(places, request.order)
    return whole_run.notes + hand_out(axes, tables), columns


def _shots_in(table: RawTable, request: ColumnRequest, bits: BitCounter) -> Shots:
    """spintomo's own files are taken as they are; any other must be plausible."""
    table.sections[:] = [with_means_as_counts(section, request, table.notes) for section in table.sections]
    for section in table.sections:
        section.values.pop(SETTING, None)
        if "bits" in section.values:
            bits.count(section, table.notes)
        settle_outcomes(section, request, table.notes)
        settle_counts(section, request, table.notes)
    values: dict[str, Any] = joined_columns(table.sections)
    is_ours = values.pop(VERSION_COLUMN, None) is not None
    if "infinite" in values:
        if np.ptp(values["infinite"]):
            raise InputError("Only some rows are marked as infinite. Keep probabilities and shots in separate tables.")
        values["infinite"] = bool(values["infinite"][0])
    shots = Shots(**values)
    if is_ours:
        return shots

    plain_sections = [section for section in table.sections if not section.is_rearranged]
    names = {role: column.name for section in plain_sections for role, column in section.columns.items()}
    for role in ("count", "weight"):
        if role in names and role not in request.named_roles:
            plausibility.refuse_row_numbers(names[role], role, values[role])
    table.notes.extend(plausibility.refuse_impossible_outcomes(shots))
    if "count" in values:
        table.notes.extend(plausibility.count_notes(shots, names.get("count")))
    return shots


def _one_run(
    tables: list[RawTable],
    places: list[str],
    request: ColumnRequest,
    atoms: tuple[float, float] | None,
    columns: tuple[ColumnUse, ...],
) -> Shots:
    """The shots of all tables that have an atom number in the range, with notes."""
    runs = []
    bits = BitCounter(request)
    for table, place in zip(tables, places):
        with reading(place):
            runs.append(_shots_in(table, request, bits))
    runs, notes_on_clocks = on_one_clock(runs)
    shots = joined(runs)
    notes = notes_of_tables(tables, places) + notes_on_clocks
    if len(runs) > 1:
        notes += notes_on_files(runs, places)
    rows = np.concatenate([section.rows for table in tables for section in table.sections])
    files = np.repeat(np.arange(len(runs), dtype=np.int32), [len(run) for run in runs])
    history = History(doubts=tuple(bits.doubts()), columns=columns)
    if atoms is not None:
        keep, note = within_atom_range(shots, *atoms)
        history = dataclasses.replace(history, before_the_cut=(shots.j, shots.count))
        shots = shots.select(keep)
        rows, files = rows[keep], files[keep]
        notes.append(note)

    def name_rows(indices: np.ndarray) -> str:
        if len(runs) == 1:
            return rows_named(rows[indices].tolist())
        return rows_named([f"{rows[index]} of {Path(places[files[index]]).name}" for index in indices])

    return with_notes(
        with_history(shots, history), (*history.doubts, *notes, *plausibility.outlier_notes(shots, name_rows))
    )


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
    axes: Any = None,
    outcome: str | None = None,
    up: str | int | None = None,
    *,
    j: float | None = None,
    degrees: bool | None = None,
    columns: Mapping[str, str | int] | None = None,
    drop_bad_rows: bool = False,
    sheet: str | None = None,
    decimal: str | None = None,
    atoms: tuple[float | None, float | None] | None = None,
    shots: int | None = None,
    about: Any = None,
    rabi_frequency: Any = None,
    select: str | None = None,
    reader: str | Reader | None = None,
    order: str | None = None,
    keys: str | None = None,
    ignore_bits: Sequence[int] = (),
) -> Shots:
    """Return the `Shots` in ``source``: a file, a list of files, arrays, a data frame, bit strings or counts.

    The result's ``notes`` say how it was read, and name every row and column that was not used.

    axes: a `Layout`, a layout file or labels such as "X,Y,Z": one for each column, dictionary or file.
    outcome: what a bare number is: "m", "n_up", "fraction" (N_up/N) or "polarisation" (2m/N).
    up: the character of a bit string that means up, "0" or "1".
    j: a fixed spin, for a table with no j and at most one population.
    degrees: the unit of angles whose header names none. By default they are radians, and an error
        if they exceed a full turn or stand beside angles in another unit.
    columns: your name, or number from 1, for a role, as in ``{"phi": "pulse phase"}``; "" ignores it.
    drop_bad_rows: leave out rows with a bad cell, and name them.
    sheet: the sheet of a workbook that has several tables.
    decimal: the decimal mark, "." or ",", for a table whose numbers do not show it.
    atoms: keep only the shots whose atom number 2j is within (least, greatest); None is no limit.
    shots: the number of shots on each axis, for a table of probabilities.
    about: the axis n of a pulse exp(-i angle n·J) that precedes a measurement of Jz: "x", "-y", a
        vector, or "phase" for the azimuth in that column. The table then gives angles or durations.
    rabi_frequency: Ω/2π, as in "12.5 kHz", for durations. A bare number is in turns for each unit of
        durations that have no unit.
    select: a part of a container, as in "run3/counts[0, ::2]". Indices count from 0.
    reader: the name or an instance of a reader plugin; by default one that accepts the file, else "built-in".
    order: "numerical" or "given", for files or members with names such as 1, 10, 2 that take the axes in turn.
    keys: "rows" or "outcomes", for what the inner keys of a dictionary of dictionaries are.
    ignore_bits: the bits of each string that are no atoms, counted from 1 at the left.

    >>> shots = read_shots({"Phi (deg)": [0, 90], "N↑": [7.2, 3.9], "N↓": [2.8, 6.1]})
    >>> shots.phi.round(3), shots.m.round(1)
    (array([0.   , 1.571]), array([ 2.2, -1.1]))
    >>> read_shots([{"000": 48, "111": 52}, {"011": 70, "000": 30}], axes="Z,X", up="0").m
    array([ 1.5, -1.5, -0.5,  1.5])
    """
    if not isinstance(columns or {}, Mapping):
        raise InputError(f'columns must map roles to your names, as in {{"phi": "angle"}}, got {columns!r}.')
    request = ColumnRequest(
        SHOT_ROLES,
        dict(columns or {}),
        j=None if j is None else twice_j(j) / 2,
        degrees=degrees,
        drop_bad_rows=drop_bad_rows,
        decimal=decimal,
        outcome="polarisation" if outcome == "polarization" else outcome,
        up=None if up is None else str(up),
        shots=None if shots is None else whole("shots", shots, 1, _MOST_SHOTS),
        pulse=stated_pulse(about, rabi_frequency),
        order=order,
        keys=keys,
        ignore_bits=tuple(sorted({whole("ignore_bits", bit, 1, MAX_ROWS) for bit in np.ravel(ignore_bits).tolist()})),
    )
    atom_range = None if atoms is None else _atom_range(atoms)
    selection = None if select is None else Selection.parse(select)
    given_axes = None
    if axes is not None:
        with reading(f"The axes {place_of(axes)}".strip()):
            given_axes = read_axes(axes, request)
        request = dataclasses.replace(request, axis_count=given_axes.theta.size, pulse=None)

    tables, places = Sources(request, sheet, selection, named_reader(reader)).tables(files_in(source, request))
    for table, place in zip(tables, places):
        with reading(place):
            _check_columns(table, request)
    notes, columns_used = _settle_all_axes(tables, places, request, given_axes)
    used = [index for index, table in enumerate(tables) if table.sections]
    tables, places = [tables[index] for index in used], [places[index] for index in used]
    run = _one_run(tables, places, request, atom_range, columns_used)
    return with_notes(run, tuple(dict.fromkeys([*notes, *run.notes])))


def read_layout(source: Any, *, degrees: bool | None = None) -> Layout:
    """Return the `Layout` in ``source``: any table that `read_shots` takes, with the angles of the axes.

    It may have the columns ``weight``, and ``shots`` or ``count``. ``degrees`` is as for `read_shots`.

    With no header, three columns are unit vectors, two are theta and phi, and one is phi; a warning
    is logged where that is an assumption. Labels such as "X,Y,Z" are axes too.

    >>> read_layout("X,Y,-Z").vectors.round()
    array([[ 1.,  0.,  0.],
           [ 0.,  1.,  0.],
           [ 0.,  0., -1.]])
    """
    with reading(place_of(source)):
        axes = read_axes(source, ReadingOptions(LAYOUT_ROLES, degrees=degrees))
        if np.isnan(axes.theta).any():
            raise InputError("Some settings give each atom another axis, and are no axes of a layout. Remove them.")
        for assumption in axes.assumptions:
            _logger.warning(assumption)
        return Layout(axes.theta, axes.phi, axes.weight, axes.shots)
