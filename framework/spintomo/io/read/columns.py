"""Which column of a table holds what."""

from collections.abc import Sequence
from dataclasses import dataclass

from spintomo.io.formats.shots import VERSION_COLUMN
from spintomo.model.units import PLAIN_UNITS
from spintomo.support.errors import InputError, unknown

from .column_names import (
    ANGLE_UNITS,
    ANGLES,
    INDIRECT_OUTCOMES,
    OUTCOME_ROLES,
    PERCENT_ROLES,
    VECTOR,
    is_scaled,
    parse_name,
    plain,
    quoted_column,
)
from .options import ReadingOptions
from .roles import Candidates, keep_axis_roles, keep_count_roles, keep_outcome_roles


@dataclass(frozen=True)
class Column:
    """``unit`` is as the header, or a row of units under it, gives it; "" if they give none."""

    index: int
    name: str
    unit: str = ""

    @property
    def radians_per_unit(self) -> float | None:
        return ANGLE_UNITS.get(self.unit)


@dataclass(frozen=True)
class ColumnRequest(ReadingOptions):
    """The options, applied to a table in which each column has a role."""

    @property
    def uses_positions(self) -> bool:
        return any(str(name).isdigit() for name in self.names.values())

    def score(self, header: Sequence[object]) -> int:
        """How many of these cells look like names of wanted columns."""
        own = {plain(name) for name in self.names.values() if not str(name).isdigit()} - {""}
        return sum(plain(cell) in own or parse_name(cell)[0] in self.roles for cell in header if cell is not None)

    def is_complete(self, header: Sequence[object]) -> bool:
        """Whether these cells name all the columns that a table needs."""
        if not self.score(header):
            return False
        try:
            found = self._candidates(as_text(header))
        except InputError:
            return False
        has_outcome = not found.keys().isdisjoint((*OUTCOME_ROLES, *INDIRECT_OUTCOMES))
        return self._has_axis(found) and (has_outcome or "m" not in self.roles)

    def _has_axis(self, found: Candidates) -> bool:
        if self.axis_count or found.keys() >= set(VECTOR):
            return True
        ways = ("phi", "axis", "angle", "duration") if self.pulse else ("phi", "axis")
        return not found.keys().isdisjoint(ways)

    def select(self, cells: Sequence[object], units: Sequence[object] = ()) -> dict[str, Column]:
        """The column for each role that will be used. ``units`` is a row of units under the header."""
        header = as_text(cells)
        found = self._candidates(header)
        keep_axis_roles(found, header, self)
        if "m" in self.roles:
            keep_outcome_roles(found, header, self)
            keep_count_roles(found, header, self)
        return as_columns(found, header, units)

    def _candidates(self, header: list[str]) -> Candidates:
        found = {role: self._named(role, header) for role in self.names if role in self.named_roles}
        taken = [index for indices in found.values() for index in indices]
        for index in taken:
            if taken.count(index) > 1:
                raise InputError(f"Column {index + 1} is named for two roles. Give each role a column of its own.")
        for index, name in enumerate(header):
            role, _ = parse_name(name)
            if role in (*self.roles, VERSION_COLUMN) and role not in self.names and index not in taken:
                found.setdefault(str(role), []).append(index)
        return found

    def _named(self, role: str, header: list[str]) -> list[int]:
        name = str(self.names[role]).strip()
        found = [index for index, cell in enumerate(header) if cell == name]
        if not found:
            found = [index for index, cell in enumerate(header) if plain(cell) == plain(name)]
        if not found and name.isdecimal() and 1 <= int(name) <= len(header):
            found = [int(name) - 1]
        if not found:
            raise InputError(f"For {role}: {unknown('column', name, filter(None, header))}")
        return found


def as_text(cells: Sequence[object]) -> list[str]:
    return ["" if cell is None else str(cell).strip() for cell in cells]


def as_columns(found: Candidates, header: list[str], units: Sequence[object]) -> dict[str, Column]:
    columns = {}
    for role, indices in found.items():
        index = _only_column(role, indices, header)
        unit = _unit(role, header[index], units[index] if index < len(units) else None)
        columns[role] = Column(index, header[index] or f"column {index + 1}", unit)
    return columns


def _only_column(role: str, indices: list[int], header: list[str]) -> int:
    if len(indices) > 1:
        first, second = indices[:2]
        raise InputError(
            f"Columns {first + 1} ("
            + quoted_column(header[first])
            + f") and {second + 1} ({header[second]!r}) could both "
            f"be {role}. Choose one by its name or number, as in --column {role}={first + 1}."
        )
    return indices[0]


def _unit(role: str, name: str, cell_below: object) -> str:
    in_name = parse_name(name)[1]
    below = plain(cell_below or "").strip("()[] -")
    if role in ANGLES:
        return _angle_unit(name, in_name, below)
    if role in PERCENT_ROLES and not {"%", "percent"}.isdisjoint((in_name, below)):
        return "%"
    for unit in (in_name, below):
        if is_scaled(unit) and role not in (*VECTOR, "weight"):
            raise InputError(
                "Column "
                + quoted_column(name)
                + f" has the unit {unit!r}, and {role} must be a plain number. Convert its values to "
                "atoms, or to shots for a count, and then take the unit out of the header."
            )
    unit = in_name or below
    return "" if unit in PLAIN_UNITS else unit


def _angle_unit(name: str, in_name: str, below: str) -> str:
    units = [unit for unit in (in_name, below) if unit not in ("", "dimensionless")]
    for unit in units:
        if unit not in ANGLE_UNITS:
            raise InputError(f"Column {name!r} has the unknown unit {unit!r}. Use rad or deg.")
    if len({ANGLE_UNITS[unit] for unit in units}) > 1:
        raise InputError(
            "Column " + quoted_column(name) + f" has two units, {in_name!r} and {below!r}. Remove the wrong one."
        )
    return units[0] if units else ""
