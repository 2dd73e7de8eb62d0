"""Which column of a table holds what."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from ..errors import InputError, unknown
from ..model.units import PLAIN_UNITS
from .column_names import (
    ANGLE_UNITS,
    ANGLES,
    AXIS_ROLES,
    OUTCOME_ROLES,
    POPULATIONS,
    VECTOR,
    is_scaled,
    may_be_polar_angle,
    parse_name,
    plain,
)
from .shots_file import VERSION_COLUMN

_MOST_SHOWN = 30  # names in a message
Candidates = dict[str, list[int]]  # for each role, the columns that could hold it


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
class Request:
    """What is to be read: the ``roles`` of interest, the user's ``names`` for some of them, and how."""

    roles: tuple[str, ...]
    names: Mapping[str, str | int] = field(default_factory=dict)
    has_fixed_j: bool = False
    drop_bad_rows: bool = False
    decimal: str | None = None

    def __post_init__(self) -> None:
        for role in self.names:
            if role not in self.roles:
                raise InputError(unknown("column role", role, self.roles))
        if self.decimal not in (None, ".", ","):
            raise InputError(f"decimal must be '.' or ',', got {self.decimal!r}.")

    @property
    def named_roles(self) -> set[str]:
        """The roles for which the user chose a column."""
        return {role for role, name in self.names.items() if name != ""}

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
            found = self._candidates(_as_text(header))
        except InputError:
            return False
        has_axis = "phi" in found or found.keys() >= set(VECTOR)
        return has_axis and ("m" not in self.roles or not found.keys().isdisjoint(OUTCOME_ROLES))

    def select(self, cells: Sequence[object], units: Sequence[object] = ()) -> dict[str, Column]:
        """The column for each role that will be used. ``units`` is a row of units under the header."""
        header = _as_text(cells)
        found = self._candidates(header)
        _keep(found, self._axis_roles(found, header), among=AXIS_ROLES)
        if "m" in self.roles:
            _keep(found, self._outcome_roles(found, header), among=OUTCOME_ROLES)
        columns = {}
        for role, indices in found.items():
            index = _only_column(role, indices, header)
            unit = _unit(role, header[index], units[index] if index < len(units) else None)
            columns[role] = Column(index, header[index] or f"column {index + 1}", unit)
        return columns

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

    def _axis_roles(self, found: Candidates, header: list[str]) -> Sequence[str]:
        """Angles and a vector are both kept, to be compared, unless the user chose the angles."""
        if self.named_roles >= {"theta", "phi"}:
            return ("theta", "phi")
        if found.keys() >= set(VECTOR):
            return AXIS_ROLES
        if "phi" not in found:
            raise _missing("the axis, as theta and phi, as phi alone, or as x, y and z", "phi", header)
        if "theta" not in found and "theta" not in self.names:
            _refuse_hidden_theta(found, header)
        return ("theta", "phi")

    def _outcome_roles(self, found: Candidates, header: list[str]) -> Sequence[str]:
        """All are kept, to be compared, unless the user chose some that suffice."""
        present = found.keys() & set(OUTCOME_ROLES)
        named = present & self.named_roles
        has_populations = present >= set(POPULATIONS)
        if self.has_fixed_j and ("j" in present or (has_populations and "m" not in present)):
            raise InputError("The file gives j for each shot, so the option j would be ignored. Leave it out.")
        if not present - {"j"}:
            raise _missing("the outcome, as j and m or as n_up and n_down", "m", header)
        needed = 1 if self.has_fixed_j else 2
        if len(present) < needed:
            raise InputError("No column gives the spin. Add j, or both n_up and n_down, or give a fixed one with --j.")
        if len(named) >= needed:
            return tuple(named)
        if has_populations and not named.isdisjoint(POPULATIONS):
            return POPULATIONS
        return OUTCOME_ROLES


def _as_text(cells: Sequence[object]) -> list[str]:
    return ["" if cell is None else str(cell).strip() for cell in cells]


def _keep(found: Candidates, roles: Sequence[str], among: Sequence[str]) -> None:
    for role in set(among) - set(roles):
        found.pop(role, None)


def _missing(what: str, role: str, header: list[str]) -> InputError:
    seen = ", ".join(repr(name) for name in header[:_MOST_SHOWN] if name) or "none"
    return InputError(f"No columns give {what}. The columns are: {seen}. Name yours with --column {role}=NAME.")


def _refuse_hidden_theta(found: Candidates, header: list[str]) -> None:
    """With no theta all axes go to the equator, so a column that may be theta must not be passed over."""
    taken = {index for indices in found.values() for index in indices}
    for index, name in enumerate(header):
        if index not in taken and may_be_polar_angle(name):
            raise InputError(
                f"Is the column {name!r} the polar angle from +z? If so, give --column theta={index + 1}. "
                "If all axes lie on the equator, give --column theta= with no name."
            )


def _only_column(role: str, indices: list[int], header: list[str]) -> int:
    if len(indices) > 1:
        first, second = indices[:2]
        raise InputError(
            f"Columns {first + 1} ({header[first]!r}) and {second + 1} ({header[second]!r}) could both "
            f"be {role}. Choose one by its name or number, as in --column {role}={first + 1}."
        )
    return indices[0]


def _unit(role: str, name: str, cell_below: object) -> str:
    in_name = parse_name(name)[1]
    below = plain(cell_below or "").strip("()[] -")
    if role in ANGLES:
        return _angle_unit(name, in_name, below)
    for unit in (in_name, below):
        if is_scaled(unit) and role not in (*VECTOR, "weight"):
            raise InputError(
                f"Column {name!r} has the unit {unit!r}, and {role} must be a plain number. Convert its values to "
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
        raise InputError(f"Column {name!r} has two units, {in_name!r} and {below!r}. Remove the wrong one.")
    return units[0] if units else ""
