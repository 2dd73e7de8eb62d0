"""Headers of grids: tables with many like columns, one for each axis, for each outcome or for each repetition."""

import itertools
import math
import re
import statistics
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

from spintomo.model.shots import RANGES
from spintomo.support.errors import InputError

from .axis_labels import is_label
from .bit_strings import as_bits, is_bits
from .cells import is_blank, is_number, looks_numeric, parse_number
from .column_names import (
    ANGLE_UNITS,
    AXIS_ROLES,
    INDIRECT_OUTCOMES,
    POPULATIONS,
    SECONDS_PER_UNIT,
    VECTOR,
    parse_name,
    plain,
    quoted_column,
)
from .columns import Column, ColumnRequest, as_columns, as_text
from .header import Row, width
from .options import OUTCOME_REMEDY, UP_REMEDY
from .roles import Candidates, keep_axis_roles, keep_outcome_roles
from .section import BIN_CELL, SHOT_CELL

BARE = "bare"  # a number, and nothing that says of what
REPETITION = "repetition"
_ANY_ANGLE = "an azimuth, or the angle of a pulse"
AXIS_KINDS = ("axis", "phi", "angle", "duration")
_OUTCOMES = ("m", *POPULATIONS, *INDIRECT_OUTCOMES)
_PASSED_ON = tuple(RANGES.keys() - {"theta", "phi", "j", "m", "count", "weight"})  # from a row to each of its cells
_PREFIXES = {"p": "outcome", "jz": "m", "t": "duration"} | dict.fromkeys(("shot", "rep", "repetition"), REPETITION)
_NUMBERED = re.compile(
    r"(?:p\((?=.*=))?(?P<name>[^\d=:(+−-]*?)[\s=:_(]*(?P<number>[+−-]?[.,]?\d[\d.,]*(?:e[+-]?\d+)?(?:/2)?)"
    r"[\s_(\[]*(?P<unit>[^\d\s()\[\]]*)[)\]]?"
)
_BITS_WITH_PREFIX = re.compile(r"p[_(]?(.*?)\)?")
_INDEX_NAMES = ("", "shot", "index", "rep", "repetition", "run", "trial", "no", "nr", "#", "unnamed: 0")
_SAMPLE = 20  # rows that show how wide the table is


class Label(NamedTuple):
    """What heads one of the like columns. ``kind`` is a role, BARE or REPETITION."""

    kind: str
    value: float | str
    unit: str = ""


def _numbered_label(text: str) -> Label | None:
    """From 10, 10 deg, phi=10, m=-1/2, p3 or shot 7."""
    with suppress(ValueError):
        return Label(BARE, parse_number(text, None, may_group=False))
    written = _NUMBERED.fullmatch(text)
    if written is None:
        return None
    name = written["name"].strip(" _")
    if name and name == text[: written.start("number")] and written["number"][0] in "-−" and name != "m":
        return None  # the dash of phi-10 may be no sign
    try:
        value = parse_number(written["number"], None, may_group=False)
    except ValueError:
        return None
    role, unit_in_name = parse_name(name)
    unit = written["unit"] or unit_in_name
    kind = role or name or BARE
    kind = _PREFIXES.get(kind, kind)
    if kind == BARE and unit:
        kind = "duration" if unit in SECONDS_PER_UNIT else _ANY_ANGLE
    if unit and unit not in (SECONDS_PER_UNIT if kind == "duration" else ANGLE_UNITS):
        return None
    if kind not in (BARE, REPETITION, _ANY_ANGLE, *AXIS_KINDS[1:], *_OUTCOMES):
        return None
    return Label(kind, value, unit)


def parse_label(cell: object, request: ColumnRequest) -> Label | None:
    if is_blank(cell):
        return None
    text = plain(cell)
    prefixed = _BITS_WITH_PREFIX.fullmatch(text)
    bits = prefixed[1] if prefixed else text
    if request.up and isinstance(cell, str) and is_bits(bits):
        return Label("bits", as_bits(bits))
    if is_label(cell):
        return Label("axis", str(cell).strip())
    label = _numbered_label(text)
    if label is not None and not math.isfinite(float(label.value)):
        return None
    if label is not None and label.kind == _ANY_ANGLE:
        return label._replace(kind="angle" if request.pulse else "phi")
    return label


def labels_in(cells: Sequence[object], request: ColumnRequest) -> dict[int, Label]:
    """By the index of the column. Beside other labels, x, y and z are the components of an axis."""
    labels = {index: label for index, cell in enumerate(cells) if (label := parse_label(cell, request))}
    numbered = {index: label for index, label in labels.items() if label.kind != "axis"}
    return numbered or labels


def _is_index_name(cell: object) -> bool:
    return is_blank(cell) or plain(cell) in _INDEX_NAMES


def is_grid_header(cells: Sequence[object], request: ColumnRequest) -> bool:
    """Whether most cells are labels, or names of the columns that stand beside them."""
    labels = labels_in(cells, request)
    others = [cell for index, cell in enumerate(cells) if index not in labels and not _is_index_name(cell)]
    unknown = len(others) - request.score(others)
    if any(label.kind == "axis" for label in labels.values()):
        return len(labels) >= 2 and not unknown
    return len(labels) >= 2 and unknown < len(labels)


def _is_bare_numbers(cells: Sequence[object], request: ColumnRequest) -> bool:
    """Whether a row could be data, perhaps damaged: no name or label shows it to be a header."""
    if _is_index_name(cells[0]) or request.score(cells):
        return False
    if any(label.kind != BARE for label in labels_in(cells, request).values()):
        return False
    return 2 * sum(map(looks_numeric, cells)) >= width(cells)


def _require_index(header: Row, below: Sequence[Row]) -> None:
    """A first column with no name is ignored, so it must do no more than number the rows."""
    firsts = [parse_number(row.cells[0], ".") for row in below if is_number(row.cells[0])]
    if is_blank(header.cells[0]) and any(later - earlier != 1 for earlier, later in itertools.pairwise(firsts)):
        raise InputError(
            f"The first cell of row {header.number} is empty, and the column under it does not number the rows. "
            "Fill it in: with a role such as phi_deg or m, with an angle, or with 'shot' to have it ignored."
        )


class GridStart(NamedTuple):
    """The data start after the row ``last_above``. ``header`` is blank if the table has none."""

    header: Sequence[object]
    header_row: int | None
    last_above: int


def find_grid(rows: Sequence[Row], comments: set[int], request: ColumnRequest) -> GridStart | None:
    """Where the grid starts, if the first rows of a table show one. ``comments`` are numbers of rows."""
    if "m" not in request.roles or request.uses_positions:
        return None
    body = [row for row in rows if row.number not in comments and any(map(is_number, row.cells))]
    if not body:
        return None
    usual_width = statistics.median_high(width(row.cells) for row in body[:_SAMPLE])
    names: Row | None = None
    for row in rows:
        is_numbers = bool(row.cells) and row.number not in comments and _is_bare_numbers(row.cells, request)
        least_width = usual_width if is_numbers else max(usual_width - 1, 1)  # R leaves out the name of its index
        if width(row.cells) < least_width:
            continue
        below = [later for later in body if later.number > row.number][:_SAMPLE]
        if row.number in comments and not _heads_the_data(row, rows, below, request):
            continue
        if is_numbers:
            return _start_at_numbers(row, names, below, usual_width, request)
        if request.is_complete(row.cells):
            return None
        if is_grid_header(row.cells, request):
            _require_index(row, below)
            return GridStart(row.cells, row.number, row.number)
        if sum(map(is_label, row.cells)) >= 2 and row.number not in comments:
            return None  # x, y and z beside other names are the components of an axis
        if width(row.cells) == usual_width and row.number not in comments:
            names = row
    return None


def _start_at_numbers(
    row: Row, names: Row | None, below: list[Row], usual_width: int, request: ColumnRequest
) -> GridStart | None:
    """A first row of plain numbers holds angles, or shots. Only the options can tell."""
    has_names = names is not None and names.number == row.number - 1
    if request.axis_count:
        if names is not None and has_names and not request.score(names.cells):
            return GridStart(names.cells, names.number, names.number)
        return None if has_names else GridStart([""] * usual_width, None, row.number - 1)
    has_unit = request.degrees is not None or (request.pulse is not None and request.pulse.frequency is not None)
    if names is not None and (request.score(names.cells) or (has_names and not request.outcome)):
        return None
    if request.outcome and has_unit and not has_names:
        return GridStart(row.cells, row.number, row.number)
    if request.names:
        return None
    if not has_names and _stands_out(row, below):
        raise InputError(
            f"Row {row.number} looks like angles, each above a column of shots. If they are the azimuths of the axes, "
            f"give --degrees or --radians, --j, and {OUTCOME_REMEDY}. For the angles of a pulse, give --about too."
        )
    raise _no_names(row, has_names)


def _heads_the_data(comment: Row, rows: Sequence[Row], below: list[Row], request: ColumnRequest) -> bool:
    """numpy.savetxt writes its header as a comment, but a date above the true header is a comment of numbers too."""
    if not below:
        return False
    if any(is_grid_header(row.cells, request) for row in rows if comment.number < row.number < below[0].number):
        return False
    if not _is_bare_numbers(comment.cells, request):
        return True
    return _is_bare_numbers(below[0].cells, request) and not _stands_out(below[0], below[1:])


def _stands_out(row: Row, below: list[Row]) -> bool:
    """Whether most of its numbers are far larger than any below."""

    def sizes(rows: list[Row]) -> list[float]:
        return [abs(parse_number(cell, ".")) for row in rows for cell in row.cells if is_number(cell)]

    own, others = sizes([row]), sizes(below)
    return bool(own and others) and statistics.median(own) > 2 * max(others)


def _no_names(row: Row, has_names: bool) -> InputError:
    start = ", ".join(as_text(row.cells[:4]))[:80]
    shots = f"give {OUTCOME_REMEDY}, and --j"
    if has_names:
        return InputError(
            f"The names in row {row.number - 1} give no axes. If each column holds the shots of one axis, give "
            "those with --axes. If a row is one shot, map your columns, as in --column phi=NAME --column outcome=NAME."
        )
    return InputError(
        f"No header names the columns: row {row.number} starts with {start}. If a row is one shot, add a line such as "
        "theta,phi,j,m, or map your columns by number, as in --column phi=1 --column m=2. If each column holds the "
        f"shots of one axis, {shots}. Then give either --degrees or --radians, if that row holds the axes' azimuths "
        "(with --about, the angles of a pulse), or else the axes with --axes. "
        f"If the cells are bits, give {UP_REMEDY}, and --axes."
    )


@dataclass(frozen=True)
class GridRequest(ColumnRequest):
    """The options, applied to a grid. Its like columns get roles of their own, and the others the usual ones."""

    @classmethod
    def like(cls, request: ColumnRequest) -> "GridRequest":
        return cls(**vars(request))

    def select(self, cells: Sequence[object], units: Sequence[object] = ()) -> dict[str, Column]:
        header = as_text(cells)
        labels = labels_in(cells, self)
        found = self._candidates(["" if index in labels else name for index, name in enumerate(header)])
        if not labels and not self.axis_count:
            raise InputError("No header gives the axes of the columns. Give them with --axes.")
        like = list(labels) or _unlabelled_columns(header)
        _refuse_stray_columns(header, like, labels, {index for indices in found.values() for index in indices})
        cell_kind = self._keep_roles(found, header, {label.kind for label in labels.values()})
        columns = as_columns(found, header, units)
        for index in like:
            unit = plain(units[index] or "").strip("()[] -") if index < len(units) else ""
            columns[f"{cell_kind} {index}"] = Column(index, header[index] or f"column {index + 1}", unit)
        return columns

    def _keep_roles(self, found: Candidates, header: list[str], kinds: set[str]) -> str:
        """Leave the roles of the columns beside the like ones. Returns what the cells of the like ones hold."""
        if not found.keys().isdisjoint(_OUTCOMES):
            keep_outcome_roles(found, header, self)
            _refuse_other_roles(found, header, (*_OUTCOMES, "j", "atoms"))
            return BIN_CELL
        has_axis_column = not found.keys().isdisjoint(set(AXIS_ROLES) - set(VECTOR)) or found.keys() >= set(VECTOR)
        if not has_axis_column and kinds <= {BARE, *AXIS_KINDS}:
            _refuse_other_roles(found, header, ())
            return SHOT_CELL
        keep_axis_roles(found, header, self)
        _refuse_other_roles(found, header, (*AXIS_ROLES, "j", "atoms", "shots"))
        if self.up:
            found.pop("j", None)
            found.pop("atoms", None)
        if kinds == {REPETITION}:
            found.pop("shots", None)
            return SHOT_CELL
        return BIN_CELL


def _unlabelled_columns(header: list[str]) -> list[int]:
    """All of them, but for an index."""
    has_index = any(header) and _is_index_name(header[0])
    return list(range(has_index, width(header) or len(header)))


def _refuse_stray_columns(header: list[str], like: list[int], labels: dict[int, Label], taken: set[int]) -> None:
    """To ignore one of the like columns would lose an axis or an outcome."""
    first = like[0]
    for index, label in labels.items():
        if label.kind != labels[first].kind:
            raise InputError(
                f"The columns {header[first]!r} and {header[index]!r} are named differently. Use one form."
            )
    for index in sorted(set(range(width(header))) - set(like) - taken):
        name = header[index]
        is_index = index < first and _is_index_name(name) if name else index == 0
        if is_index or parse_name(name)[0] is not None:
            continue
        if index < first and labels[first].kind == BARE and name and not looks_numeric(name):
            raise InputError(
                f"What is column {index + 1} ({name!r})? If it gives the axis of each row, name it, as in --column "
                f"phi={name!r}. If it gives the outcome, name it with --column outcome={name!r}. Else remove it."
            )
        if looks_numeric(name) or any(map(str.isdigit, name)) or first < index < like[-1] or not name:
            raise InputError(
                f"Column {index + 1} ({name!r}) seems to belong with {header[first]!r}, but is named differently. "
                "Name it like the others, or remove it."
            )


def _refuse_other_roles(found: Candidates, header: list[str], allowed: Sequence[str]) -> None:
    for role in sorted(found.keys() - {*allowed, *_PASSED_ON}):
        raise InputError(
            "A table of this shape cannot use the column "
            + quoted_column(header[found[role][0]])
            + ". Write a row for each shot, or "
            f"have it ignored with --column {role}=."
        )
