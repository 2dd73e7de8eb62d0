"""Turning a grid into a table with a row for each of its cells.

| The like columns stand for | A row stands for | A cell holds |
|---|---|---|
| axes | a repetition | an outcome |
| repetitions | an axis | an outcome |
| outcomes | an axis | a count or a probability |
| axes | an outcome | a count or a probability |
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from spintomo.support.errors import InputError
from spintomo.support.wording import counted, listed, rows_named

from .bit_strings import is_bits
from .collector import RawSection, RawTable, bad_rows_error
from .column_names import INDIRECT_OUTCOMES, OUTCOME_KINDS, OUTCOME_ROLES, SETTING, SHARES
from .columns import Column, ColumnRequest
from .grid_header import AXIS_KINDS, BARE, Label, parse_label
from .options import OUTCOME_REMEDY, UP_REMEDY
from .ordering import order_for_the_axes
from .plausibility import refuse_cells_beyond_the_spin
from .section import BIN_CELL, SHOT_CELL, kind_of
from .table_counts import SUM_ROUNDING

_FEWEST_STEPS = 4  # evenly spaced numbers that are no accident
_SMALL_OUTCOME = 3  # up to which a row of shots may well equal a header such as 0, 1, 2
_FAR_TOO_LARGE = 1.5  # times the largest outcome and one more, which no counting noise reaches
_SAME = 1e-3  # relative difference of steps that were saved with a few digits


@dataclass
class GridHeading:
    """Roles with one value for each of the like columns."""

    values: dict[str, np.ndarray] = field(default_factory=dict)
    columns: dict[str, Column] = field(default_factory=dict)
    words: dict[str, list[str]] = field(default_factory=dict)

    @classmethod
    def of(cls, role: str, labels: Sequence[Label]) -> "GridHeading":
        if len({label.unit for label in labels}) > 1:
            raise InputError("The names of the columns have different units. Give all of them the same.")
        columns = {role: Column(0, f"{role} in the header", labels[0].unit)}
        if isinstance(labels[0].value, str):
            words = [str(label.value) for label in labels]
            return cls({role: np.arange(len(labels), dtype=float)}, columns, {role: words})
        return cls({role: np.array([label.value for label in labels])}, columns)


def axis_heading(labels: Sequence[Label | None], request: ColumnRequest, notes: list[str]) -> GridHeading:
    """The axis of each column, from its label or by its place among the given axes."""
    known = [label for label in labels if label is not None]
    kinds = {label.kind for label in known}
    if request.axis_count:
        if not kinds.isdisjoint(AXIS_KINDS):
            raise InputError("The names in the table give the axes already. Leave out --axes.")
        if known:
            notes.append("The given axes were taken in their order, whatever numbers the names hold.")
        return GridHeading({SETTING: np.arange(len(labels), dtype=float)})
    if len(known) < len(labels) or len(kinds) > 1 or not kinds <= {BARE, *AXIS_KINDS}:
        raise InputError("The names are neither all angles nor all labels such as X. Give the axes with --axes.")
    (kind,) = kinds
    if request.pulse is None:
        expected = "axis" if kind == "axis" else "phi"
    else:
        expected = "angle" if request.pulse.frequency is None else "duration"
    if kind not in (BARE, expected) or (request.pulse and request.pulse.about is None):
        raise InputError(
            f"The names give the {kind.replace(BARE, 'value')} of each setting, which does not suit the options. "
            "The angle of a pulse needs a fixed axis, as in --about x, and its duration --rabi-frequency as well. "
            "phi and labels such as X take neither."
        )
    if kind == BARE and expected != "duration" and request.degrees is None:
        raise InputError(
            "The names are bare numbers. If these are the angles of the axes, give --degrees or --radians. "
            "If not, give the axes with --axes."
        )
    if expected == "phi":
        names = listed([f"{label.value:g}" for label in known])
        notes.append(f"The names {names} were read as the axes' azimuths. For the angles of a pulse, give --about.")
    return GridHeading.of(expected, known)


def outcome_kind(request: ColumnRequest, what: str) -> str:
    """The role of bare outcomes, which only the user knows."""
    if request.outcome is None:
        spin = "" if request.j is not None else " Give the spin with --j."
        raise InputError(f"{what}, and nothing says what these numbers are. Give {OUTCOME_REMEDY}.{spin}")
    return request.outcome


def _require_spin(section: RawSection, request: ColumnRequest) -> None:
    has_column = "j" in section.values or "atoms" in section.values
    if has_column and request.j is not None:
        raise InputError("The file gives j for each row, so the option j would be ignored. Leave it out.")
    if not has_column and request.j is None:
        raise InputError("The table does not give the spin. Give it with --j, as half the atom number.")


def _are_all_outcomes(values: np.ndarray, kind: str | None, j: float | None) -> bool:
    """Whether these are the 2j + 1 outcomes of the spin, each once."""
    if j is None or kind is None or values.size != 2 * j + 1:
        return False
    n_up = {"m": values + j, "n_up": values, "fraction": 2 * j * values, "polarisation": j * (values + 1)}[kind]
    return bool(np.array_equal(np.sort(np.round(n_up, 1)), np.arange(values.size)))


def _typical_spin(section: RawSection, request: ColumnRequest) -> float:
    if request.j is not None:
        return request.j
    return float(np.median(section.values["j"] if "j" in section.values else section.values["atoms"] / 2))


def _refuse_numbered_shots(values: np.ndarray, cells: np.ndarray, kind: str, j: float) -> None:
    """Columns 0, 1, 2, ... may as well number the repetitions."""
    is_numbering = values[0] in (0, 1) and np.all(np.diff(values) == 1)
    largest_outcome = 1 if kind in SHARES else 2 * j
    if is_numbering and not _are_all_outcomes(values, kind, j) and np.median(cells) <= largest_outcome:
        raise InputError(
            f"The columns {values[0]:g} to {values[-1]:g} are not all the outcomes of a spin {j:g}, and may number "
            f"the shots. For a histogram, name them {kind}={values[0]:g} and so on. For single shots, name them "
            f"shot{values[0]:g} and so on."
        )


def _outcome_heading(
    labels: list[Label], cells: np.ndarray, section: RawSection, request: ColumnRequest
) -> GridHeading:
    kind = labels[0].kind
    if len({label.value for label in labels}) < len(labels):
        raise InputError("Two columns of the histogram are named for one outcome. Correct the names, or add them up.")
    if kind == "bits":
        return GridHeading.of(kind, labels)
    if kind in AXIS_KINDS:
        raise InputError("Both the rows and the columns give axes. Write a row for each shot, with theta and phi.")
    if kind in (BARE, "outcome"):
        names = [column.name.lstrip("pP_(").rstrip(")") for role, column in section.columns.items() if " " in role]
        if request.outcome != "n_up" or len(names) > 2:
            _refuse_bit_strings(names)
        kind = outcome_kind(request, "This looks like a histogram with a column for each outcome")
        _require_spin(section, request)
        values = np.array([label.value for label in labels])
        _refuse_numbered_shots(values, cells, kind, _typical_spin(section, request))
    elif request.outcome not in (None, kind):
        raise InputError(f"The header names the outcomes as {kind}. Leave out --outcome.")
    _require_spin(section, request)
    return GridHeading.of(kind, labels)


def _refuse_bit_strings(names: Sequence[str]) -> None:
    if all(map(is_bits, names)) and len(set(map(len, names))) == 1:
        single = " Or give --outcome n_up, if they count the atoms that are up." if len(names[0]) == 1 else ""
        raise InputError(f"The columns are named by bit strings. Say which bit is up: {UP_REMEDY}.{single}")


def _count_role(cells: np.ndarray, section: RawSection, along: int, request: ColumnRequest) -> str:
    """Whether the cells of a histogram, whose outcomes lie ``along`` this dimension, are counts or probabilities."""
    totals = cells.sum(axis=along)
    add_up_to_one = np.all(np.abs(totals - 1) <= SUM_ROUNDING)
    if add_up_to_one and ("shots" in section.values or request.shots or np.any(cells != np.rint(cells))):
        return "probability"
    if "shots" in section.values:
        shots = section.values.pop("shots")
        for row in np.flatnonzero(np.abs(totals - shots) > 0.5)[:1]:
            raise InputError(
                f"Row {section.rows[row]} adds up to {totals[row]:g}, which is neither 1 nor its {shots[row]:g} shots. "
                "Correct it; or, if these are counts and some shots were discarded, give --column shots=."
            )
    return "count"


def _bare_values(labels: list[Label | None]) -> np.ndarray:
    return np.array([label.value for label in labels if label is not None and label.kind == BARE])


def _without_header_rows(
    cells: np.ndarray, labels: list[Label | None], rows: np.ndarray, notes: list[str]
) -> np.ndarray:
    """A mask of the rows that do not repeat a header of bare numbers."""
    header = _bare_values(labels)
    if header.size < len(labels):
        return np.ones(len(cells), bool)
    is_repeat = np.all(cells == header, axis=1) & (np.abs(header).max() > _SMALL_OUTCOME)
    if is_repeat.any():
        notes.append(f"Skipped {rows_named(rows[is_repeat].tolist())}, where the header is repeated.")
    return ~is_repeat


def _is_evenly_spaced(row: np.ndarray) -> bool:
    """A scan is, and shots along different axes are not."""
    steps = np.diff(row)
    return row.size >= _FEWEST_STEPS and steps[0] != 0 and np.allclose(steps, steps[0], rtol=_SAME)


def _refuse_header_as_shots(cells: np.ndarray, first_row: int, request: ColumnRequest) -> None:
    largest_outcome = 1 if request.outcome in SHARES else 2 * (request.j or 0)
    is_too_large = np.abs(cells) > _FAR_TOO_LARGE * (largest_outcome + 1)
    is_alone_too_large = is_too_large[0].any() and not is_too_large[1:].any()
    if is_alone_too_large or _is_evenly_spaced(cells[0]):
        start = ", ".join(f"{value:g}" for value in cells[0, :3])
        raise InputError(
            f"Row {first_row} starts with {start}: it looks like a header, and would be taken for shots. If it is one, "
            "remove it, or give --select '[1:]'. If it holds shots, give --select '[:]'."
        )


def looks_like_histograms(rows: np.ndarray, j: float | None) -> bool:
    """Whether each row has a number for every outcome, and all add up to the same."""
    if j is None or rows.shape[1] != 2 * j + 1 or len(rows) < 2 or not np.all(rows >= 0):
        return False
    totals = rows.sum(axis=1)
    return bool(np.all(np.abs(totals - totals[0]) <= SUM_ROUNDING * totals[0]))


def unnamed_histograms() -> InputError:
    return InputError(
        "The rows look like histograms, and nothing says which outcome each column is. Add a header such as "
        "n_up=0,n_up=1,...; in Python, give a mapping with the outcomes under 'n_up' and this array under 'count'."
    )


def _present_cells(
    cells: np.ndarray, along: int, section: RawSection, request: ColumnRequest, notes: list[str]
) -> np.ndarray:
    """A mask of the cells that hold a shot. The shots of an axis lie ``along`` this dimension, and may end early."""
    is_present = ~np.isnan(cells)
    more_follow = np.flip(np.logical_or.accumulate(np.flip(is_present, along), axis=along), along)
    rows, columns = np.nonzero(more_follow & ~is_present)
    if rows.size:
        names = [column.name for role, column in section.columns.items() if kind_of(role) == SHOT_CELL]
        fault = f"Row {section.rows[rows[0]]}, column {names[columns[0]]!r}: the cell is empty or NaN"
        bad_rows = np.unique(rows)
        if not request.drop_bad_rows:
            raise bad_rows_error(fault, bad_rows.size, len(cells))
        is_present[bad_rows] = False
        notes.append(
            f"Dropped {counted(bad_rows.size, 'bad row')}: {listed(section.rows[bad_rows].tolist())}. {fault}."
        )
    lengths = more_follow.sum(axis=along)
    if np.ptp(lengths):
        notes.append(f"The axes have from {lengths.min()} to {lengths.max()} shots; the cells after those are empty.")
    return is_present


def _flattened(section: RawSection, heading: GridHeading, role: str, cells: np.ndarray, keep: np.ndarray) -> RawSection:
    """A row for each cell that is kept, row by row of the grid."""
    rows, columns = np.nonzero(keep)
    if not rows.size:
        raise InputError("There are no shots under the header.")
    values = {name: column[rows] for name, column in section.values.items()}
    values |= {name: column[columns] for name, column in heading.values.items()}
    values[role] = cells[keep]
    named = {name: column for name, column in section.columns.items() if name in values}
    named |= heading.columns | {role: Column(0, "the cells")}
    return RawSection(values, named, section.rows[rows], section.words | heading.words, is_rearranged=True)


def _number_the_rows(section: RawSection, request: ColumnRequest) -> int:
    """Give each row the place of its axis, if the axes are given apart. Returns their number."""
    if not request.axis_count or "axis" in section.values:
        return 1
    if request.drop_bad_rows:
        raise InputError(
            "The position of each row gives its axis, so no row can be dropped. Leave out --drop-bad-rows."
        )
    section.values[SETTING] = np.arange(section.rows.size, dtype=float)
    return section.rows.size


def _histogram_rows(
    section: RawSection, labels: list[Label], cells: np.ndarray, request: ColumnRequest, notes: list[str]
) -> tuple[RawSection, int]:
    heading = _outcome_heading(labels, cells, section, request)
    role = _count_role(cells, section, 1, request)
    settings = _number_the_rows(section, request)
    notes.append(f"Read a histogram with a row for each axis, and {len(labels)} columns for the outcomes.")
    return _flattened(section, heading, role, cells, np.ones(cells.shape, bool)), settings


def _histogram_columns(
    section: RawSection, labels: list[Label | None], cells: np.ndarray, request: ColumnRequest, notes: list[str]
) -> tuple[RawSection, int]:
    heading = axis_heading(labels, request, notes)
    role = _count_role(cells, section, 0, request)
    notes.append(f"Read a histogram with a row for each outcome, and {len(labels)} columns for the axes.")
    return _flattened(section, heading, role, cells, np.ones(cells.shape, bool)), len(labels)


def _shot_rows(
    section: RawSection, cells: np.ndarray, request: ColumnRequest, notes: list[str]
) -> tuple[RawSection, int]:
    kind = outcome_kind(request, "Each row seems to hold the shots of one axis")
    _require_spin(section, request)
    settings = _number_the_rows(section, request)
    keep = _present_cells(cells, 1, section, request, notes)
    refuse_cells_beyond_the_spin(cells[keep], kind, _typical_spin(section, request))
    notes.append(f"Read each row as the shots of one axis, with outcomes as {kind}.")
    return _flattened(section, GridHeading(), kind, cells, keep), settings


def _refuse_outcomes_as_angles(header: np.ndarray, cells: np.ndarray, request: ColumnRequest) -> None:
    """Plain numbers above the columns may as well be outcomes."""
    if _are_all_outcomes(header, request.outcome, request.j) and np.all(cells >= 0):
        raise InputError(
            "The columns are named by all the outcomes, so the rows look like histograms. Give their axes, in a column "
            "such as phi or with --axes. If the names are angles after all, write them with their unit."
        )


def _shot_columns(
    section: RawSection, labels: list[Label | None], cells: np.ndarray, request: ColumnRequest, notes: list[str]
) -> tuple[RawSection, int]:
    if request.axis_count == len(cells) and looks_like_histograms(cells, request.j):
        raise unnamed_histograms()
    kind = str(request.outcome)
    if not request.axis_count:
        _refuse_outcomes_as_angles(_bare_values(labels), cells, request)
    heading = axis_heading(labels, request, notes)
    is_data = _without_header_rows(cells, labels, section.rows, notes)
    section, cells = section.only(is_data), cells[is_data]
    keep = _present_cells(cells, 0, section, request, notes)
    refuse_cells_beyond_the_spin(cells[keep], kind, _typical_spin(section, request))
    notes.append(f"Read each of {counted(len(labels), 'column')} as the shots of one axis, with outcomes as {kind}.")
    return _flattened(section, heading, kind, cells, keep), len(labels)


def _is_histogram(header: np.ndarray, cells: np.ndarray, request: ColumnRequest) -> bool:
    """Whether all outcomes stand above a row for each axis, and the cells cannot be a column of shots for each."""
    if len(cells) != request.axis_count or not _are_all_outcomes(header, request.outcome, request.j):
        return False
    are_too_large = cells.max(initial=0) > header.size
    could_be_shots = header.size == request.axis_count and not are_too_large
    return bool(np.all(cells >= 0)) and not could_be_shots


def _rearranged(
    section: RawSection, request: ColumnRequest, is_chosen: bool, notes: list[str]
) -> tuple[RawSection, int]:
    """The section with a row for each cell, and the number of its settings."""
    like = [role for role in section.values if kind_of(role) in (SHOT_CELL, BIN_CELL)]
    if request.axis_count == len(like) and kind_of(like[0]) == SHOT_CELL:
        like = [
            like[index] for index in order_for_the_axes([section.columns[role].name for role in like], request.order)
        ]
    cells = np.stack([section.values.pop(role) for role in like], axis=1)
    labels = [_label(section.columns[role], request) for role in like]
    known = [label for label in labels if label is not None]
    if kind_of(like[0]) == BIN_CELL:
        if section.values.keys().isdisjoint({*OUTCOME_ROLES, *INDIRECT_OUTCOMES, *OUTCOME_KINDS} - {"j"}):
            return _histogram_rows(section, known, cells, request, notes)
        return _histogram_columns(section, labels, cells, request, notes)
    if known and known[0].kind not in (BARE, *AXIS_KINDS):
        return _shot_rows(section, cells, request, notes)

    outcome_kind(request, "The columns seem to hold the shots of one axis each, or histograms")
    _require_spin(section, request)
    has_no_header = all(section.columns[role].name.startswith("column ") for role in like)
    if has_no_header and _is_histogram(cells[0], cells[1:], request):
        header = [Label(str(request.outcome), value) for value in cells[0]]
        return _histogram_rows(section.only(np.arange(len(cells)) > 0), header, cells[1:], request, notes)
    if _is_histogram(_bare_values(labels), cells, request):
        return _histogram_rows(section, known, cells, request, notes)
    if has_no_header and not is_chosen:
        _refuse_header_as_shots(cells, section.rows[0], request)
        notes.append(f"There is no header: row {section.rows[0]} was read as shots, like the others.")
    return _shot_columns(section, labels, cells, request, notes)


def _label(column: Column, request: ColumnRequest) -> Label | None:
    """A row of units may give the angles theirs."""
    label = parse_label(column.name, request)
    if label is not None and label.kind == BARE and column.unit:
        return parse_label(f"{column.name} {column.unit}", request)
    return label


def rearranged(grid: RawTable, request: ColumnRequest, *, is_chosen: bool = False) -> RawTable:
    """A table that is no grid stays as it is. ``is_chosen`` rows are known not to start with a header."""
    if not any(kind_of(role) in (SHOT_CELL, BIN_CELL) for role in grid.sections[0].values):
        return grid
    notes = list(grid.notes)
    sections = []
    settings = 0
    for section in grid.sections:
        flat, own_settings = _rearranged(section, request, is_chosen, notes)
        if settings and own_settings != settings and request.axis_count:
            raise InputError("The parts of the table have different numbers of axes. Read them one by one.")
        settings = own_settings
        sections.append(flat)
    return RawTable(sections, notes, settings)
