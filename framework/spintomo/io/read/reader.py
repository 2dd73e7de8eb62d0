"""Reading shots and layouts from whatever holds them."""

import dataclasses
import itertools
import logging
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from spintomo.io.formats.archive import check_version
from spintomo.io.formats.shots import VERSION, VERSION_COLUMN
from spintomo.model.atom_numbers import robust_centre, within_atom_range
from spintomo.model.layout import Layout
from spintomo.model.shots import History, Shots, joined, with_history, with_notes
from spintomo.model.values import number, twice_j, whole
from spintomo.support.errors import InputError
from spintomo.support.limits import check_rows
from spintomo.support.notes import warning
from spintomo.support.wording import counted, listed, rows_named

from . import plausibility
from .collector import RawTable, joined_columns
from .column_names import ANGLES, LAYOUT_ROLES, PERCENT_ROLES, SETTING, SHOT_ROLES
from .columns import ColumnRequest
from .given_axes import hand_out
from .layout_table import GivenAxes, read_axes
from .options import ReadingOptions
from .pulse import stated_pulse
from .results import is_outcome_list
from .selection import Selection
from .sources import is_path, read_source, reading
from .table_axes import settle_axes, unit_of_bare_angles
from .table_counts import settle_counts
from .table_outcomes import settle_outcomes
from .time_column import doing_without_unreadable_times, on_one_clock

_MOST_SHOTS = 10**15  # on one axis
_SAME_SPIN = 0.2  # share by which the typical atom numbers of the files of one run may differ

_logger = logging.getLogger(__name__)


def _place(source: Any) -> str:
    return str(source) if is_path(source) else ""


def _files_in(source: Any) -> list[Any]:
    """The files of a list; any other source is one."""
    if not isinstance(source, list | tuple) or not source or not all(map(is_path, source)) or is_outcome_list(source):
        return [source]
    paths = [Path(file).resolve() for file in source]
    for file, path in zip(source, paths):
        if paths.count(path) > 1:
            raise InputError(f"{file} is given twice, so its shots would count twice. Name it once.")
    return list(source)


def _raw_table(source: Any, request: ColumnRequest, sheet: str | None, selection: Selection | None) -> RawTable:
    table = read_source(source, request, sheet, selection)
    for section in table.sections:
        if VERSION_COLUMN in section.values:
            check_version(round(section.values[VERSION_COLUMN].max()), VERSION, "The file")
        if "x" in section.values and not section.is_rearranged and "x" not in request.named_roles:
            plausibility.refuse_counts_as_vectors(section.values)
        for role, column in section.columns.items():
            is_understood = role in (*ANGLES, "duration") or (role in PERCENT_ROLES and column.unit == "%")
            if column.unit and not is_understood:
                table.notes.append(f"Column {column.name!r} was read as plain numbers, whatever {column.unit!r} means.")
    return table


def _settle_all_axes(
    tables: list[RawTable], places: list[str], request: ColumnRequest, axes: GivenAxes | None
) -> list[str]:
    """The unit of bare angles is settled for all files together. Returns notes on the whole run."""
    foreign = [section for table in tables for section in table.sections if VERSION_COLUMN not in section.values]
    whole_run = RawTable(foreign or tables[0].sections, [])
    with reading(places[0] if len(places) == 1 else ""):
        bare_unit = unit_of_bare_angles(whole_run, request.degrees)
    for table, place in zip(tables, places):
        with reading(place):
            is_ours = VERSION_COLUMN in table.sections[0].values
            settle_axes(table, request, 1.0 if is_ours else bare_unit)
    if axes is not None:
        return whole_run.notes + hand_out(axes, tables)
    return whole_run.notes


def _shots_in(table: RawTable, request: ColumnRequest) -> Shots:
    """spintomo's own files are taken as they are; any other must be plausible."""
    for section in table.sections:
        section.values.pop(SETTING, None)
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
    if request.up and np.ptp(shots.j):
        raise InputError(
            f"The bit strings have from {2 * shots.j.min():g} to {2 * shots.j.max():g} bits. Give a bit for every "
            "atom, with its leading zeros, or choose the settings that belong together with --select."
        )

    plain_sections = [section for section in table.sections if not section.is_rearranged]
    names = {role: column.name for section in plain_sections for role, column in section.columns.items()}
    for role in ("count", "weight"):
        if role in names and role not in request.named_roles:
            plausibility.refuse_row_numbers(names[role], role, values[role])
    table.notes.extend(plausibility.refuse_impossible_outcomes(shots))
    if "count" in values:
        table.notes.extend(plausibility.count_notes(shots, names.get("count")))
    return shots


def _notes_on_files(runs: Sequence[Shots], places: list[str]) -> list[str]:
    """What speaks against taking them as one run."""
    shares = [f"{Path(place).name} ({run.total:,.10g})" for run, place in zip(runs, places)]
    notes = [f"Read the shots of {counted(len(runs), 'file')} as one run: {listed(shares)}."]
    atoms = [robust_centre(2 * run.j, run.count)[0] for run in runs]
    if max(atoms) > (1 + _SAME_SPIN) * min(atoms):
        notes.append(warning(f"the files have typical atom numbers from {min(atoms):.6g} to {max(atoms):.6g}."))
    for (first, first_place), (second, second_place) in itertools.combinations(zip(runs, places), 2):
        columns = zip(first.to_dict().values(), second.to_dict().values())
        if len(first) == len(second) and all(itertools.starmap(np.array_equal, columns)):
            notes.append(warning(f"{first_place} and {second_place} hold the same shots, which now count twice."))
    return notes


def _notes_of(tables: list[RawTable], places: list[str]) -> list[str]:
    """A note names its file, unless it holds for all."""
    common = set.intersection(*(set(table.notes) for table in tables))
    notes: list[str] = []
    for table, place in zip(tables, places):
        notes.extend(note if note in common else f"{Path(place).name}: " + note for note in table.notes)
    return notes


def _one_run(
    tables: list[RawTable], places: list[str], request: ColumnRequest, atoms: tuple[float, float] | None
) -> Shots:
    """The shots of all tables that have an atom number in the range, with notes."""
    runs = []
    for table, place in zip(tables, places):
        with reading(place):
            runs.append(_shots_in(table, request))
    runs, notes_on_clocks = on_one_clock(runs)
    shots = joined(runs)
    notes = _notes_of(tables, places) + notes_on_clocks
    if len(runs) > 1:
        notes += _notes_on_files(runs, places)
    rows = np.concatenate([section.rows for table in tables for section in table.sections])
    files = np.repeat(np.arange(len(runs), dtype=np.int32), [len(run) for run in runs])
    if atoms is not None:
        keep, note = within_atom_range(shots, *atoms)
        shots = with_history(shots.select(keep), History(before_the_cut=(shots.j, shots.count)))
        rows, files = rows[keep], files[keep]
        notes.append(note)

    def name_rows(indices: np.ndarray) -> str:
        if len(runs) == 1:
            return rows_named(rows[indices].tolist())
        return rows_named([f"{rows[index]} of {Path(places[files[index]]).name}" for index in indices])

    return with_notes(shots, (*notes, *plausibility.outlier_notes(shots, name_rows)))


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
) -> Shots:
    """Shots from a file or a list of files, or from arrays, a data frame, bit strings or count dictionaries.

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
    )
    atom_range = None if atoms is None else _atom_range(atoms)
    selection = None if select is None else Selection.parse(select)
    given_axes = None
    if axes is not None:
        with reading(f"The axes {_place(axes)}".strip()):
            given_axes = read_axes(axes, request)
        request = dataclasses.replace(request, axis_count=given_axes.theta.size, pulse=None)

    files = _files_in(source)
    places = [_place(file) for file in files]
    tables = []
    for file, place in zip(files, places):
        with reading(place):
            tables.append(_raw_table(file, request, sheet, selection))
        rows = sum(section.rows.size for table in tables for section in table.sections)
        check_rows(rows, "The files together", "Combine equal outcomes into a histogram with a count column.")
    notes = _settle_all_axes(tables, places, request, given_axes)
    used = [index for index, table in enumerate(tables) if table.sections]
    run = _one_run([tables[index] for index in used], [places[index] for index in used], request, atom_range)
    return with_notes(run, tuple(dict.fromkeys([*notes, *run.notes])))


def read_layout(source: Any, *, degrees: bool | None = None) -> Layout:
    """Axes from any table that `read_shots` takes, with optional columns ``weight``, and ``shots`` or ``count``.

    With no header, three columns are unit vectors, two are theta and phi, and one is phi; a warning
    is logged where that is an assumption. Labels such as "X,Y,Z" are axes too.

    >>> read_layout("X,Y,-Z").vectors.round()
    array([[ 1.,  0.,  0.],
           [ 0.,  1.,  0.],
           [ 0.,  0., -1.]])
    """
    with reading(_place(source)):
        axes = read_axes(source, ReadingOptions(LAYOUT_ROLES, degrees=degrees))
        if np.isnan(axes.theta).any():
            raise InputError("Some settings give each atom another axis, and are no axes of a layout. Remove them.")
        for assumption in axes.assumptions:
            _logger.warning(assumption)
        return Layout(axes.theta, axes.phi, axes.weight, axes.shots)
