"""Which column of a table holds what, and in which unit."""

import difflib
import math
import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from ..errors import InputError, unknown
from .shots_file import VERSION_COLUMN

ANGLES = ("theta", "phi", "sigma_phi", "sigma_omega")
AXIS_ROLES = ("theta", "phi", "x", "y", "z")
SHOT_ROLES = (*AXIS_ROLES, "j", "m", "n_up", "n_down", "count", "weight", "sigma_n", "sigma_omega", "sigma_phi")
LAYOUT_ROLES = (*AXIS_ROLES, "weight", "shots", "count")

_SYMBOLS = {"θ": "theta", "φ": "phi", "σ": "sigma", "ω": "omega", "↑": "up", "↓": "down", "°": " deg", "π": "pi"}
_ALIASES = {role.replace("_", ""): role for role in (*SHOT_ROLES, "shots", VERSION_COLUMN)} | {
    "polarangle": "theta",
    "azimuth": "phi",
    "ndn": "n_down",
    "counts": "count",
    "weights": "weight",
    "è": "theta",  # the Greek Windows code page, read as the Western one
    "ö": "phi",
}
_DEGREE = math.pi / 180
UNITS = dict.fromkeys(("deg", "degs", "degree", "degrees", "ø", "¡"), _DEGREE)  # ø, ¡: ° in DOS and Mac code pages
UNITS |= dict.fromkeys(("rad", "rads", "radian", "radians"), 1.0) | {"mrad": 1e-3, "pi": math.pi}
_BRACKETED = re.compile(r"(.+?)\s*[(\[{]\s*(?:in )?(.*?)\s*[)\]}]")


def plain(text: object) -> str:
    """Lower case, with Greek letters and arrows spelt out."""
    text = unicodedata.normalize("NFKC", str(text).replace("º", "°")).lower().strip(" \t\"'\ufeff\u200b$\\")
    return "".join(_SYMBOLS.get(letter, letter) for letter in text).strip()


def parse_name(name: object) -> tuple[str | None, str]:
    """The role that a column's name gives it, if any, and its unit."""
    text, unit = plain(name)[:200], ""
    if (bracketed := _BRACKETED.fullmatch(text)) and bracketed[2] not in ("up", "down"):
        text, unit = bracketed.groups()
    key = re.sub(r"[\W_]", "", text)
    for suffix in () if unit or key in _ALIASES else sorted(UNITS, key=len, reverse=True):
        if key.endswith(suffix) and len(key) > len(suffix):
            key, unit = key.removesuffix(suffix).removesuffix("in"), suffix
            break
    return _ALIASES.get(key), unit


@dataclass(frozen=True)
class Column:
    """``scale`` turns an angle into radians; it is None if the header names no unit."""

    index: int
    name: str
    scale: float | None = None


@dataclass(frozen=True)
class Request:
    """What is to be read: the ``roles`` of interest, and the user's names for some of them."""

    roles: tuple[str, ...]
    names: Mapping[str, str | int] = field(default_factory=dict)
    has_fixed_j: bool = False

    def __post_init__(self) -> None:
        for role in self.names:
            if role not in self.roles:
                raise InputError(unknown("column role", role, self.roles))

    def score(self, header: Sequence[object]) -> int:
        """How many of these cells look like names of wanted columns."""
        own = {plain(name) for name in self.names.values() if not str(name).isdigit()} - {""}
        return sum(plain(cell) in own or parse_name(cell)[0] in self.roles for cell in header if cell is not None)

    def _named(self, role: str, header: list[str]) -> list[int]:
        name = str(self.names[role]).strip()
        found = [i for i, cell in enumerate(header) if cell == name]
        found = found or [i for i, cell in enumerate(header) if plain(cell) == plain(name)]
        if not found and name.isdecimal() and 1 <= int(name) <= len(header):
            found = [int(name) - 1]
        if not found:
            raise InputError(f"For {role}: {unknown('column', name, filter(None, header))}")
        return found

    def select(self, cells: Sequence[object], units: Sequence[object] = ()) -> dict[str, Column]:
        """The column for each role that will be used. ``units`` is a row of units under the header."""
        header = ["" if cell is None else str(cell).strip() for cell in cells]
        found = {role: self._named(role, header) for role, name in self.names.items() if name != ""}
        taken = {index for indices in found.values() for index in indices}
        for index, (role, _) in enumerate(map(parse_name, header)):
            if role in (*self.roles, VERSION_COLUMN) and role not in self.names and index not in taken:
                found.setdefault(str(role), []).append(index)
        self._settle(found, header)
        columns = {}
        for role, (index, *others) in found.items():
            if others:
                raise InputError(
                    f"Columns {index + 1} ({header[index]!r}) and {others[0] + 1} ({header[others[0]]!r}) could both "
                    f"be {role}. Choose one by its name or number, as in --column {role}={index + 1}."
                )
            below = plain(units[index] or "").strip("()[] -") if index < len(units) else ""
            unit = (parse_name(header[index])[1] or below) if role in ANGLES else ""
            if unit and unit not in UNITS:
                raise InputError(f"Column {header[index]!r} has the unknown unit {unit!r}. Use rad or deg.")
            columns[role] = Column(index, header[index] or f"column {index + 1}", UNITS.get(unit))
        return columns

    def _settle(self, found: dict[str, list[int]], header: list[str]) -> None:
        """Keep one description of the axis and one of the outcome, or say what is missing."""

        def missing(what: str, role: str) -> InputError:
            seen = ", ".join(repr(name) for name in header[:30] if name) or "none"
            return InputError(f"No columns give {what}. The columns are: {seen}. Name yours with --column {role}=NAME.")

        def keep(roles: Sequence[str], among: Sequence[str]) -> None:
            for role in set(among) - set(roles):
                found.pop(role, None)

        if found.keys() >= {"theta", "phi"}:
            keep(("theta", "phi"), AXIS_ROLES)
        elif found.keys() >= set("xyz"):
            keep((*"xyz", "phi"), AXIS_ROLES)  # a lone phi stays, to be compared with them
        elif "phi" in found:
            keep(("phi",), AXIS_ROLES)
            for name in header if "theta" not in self.names else ():
                if "theta" in plain(name) or difflib.SequenceMatcher(None, plain(name), "theta").ratio() > 0.75:
                    raise InputError(
                        f"Is the column {name!r} the polar angle? If so, give --column 'theta={name}'. "
                        "If all axes lie on the equator, give --column theta= with no name."
                    )
        else:
            raise missing("the axis, as theta and phi, as phi alone, or as x, y and z", "phi")
        if "m" not in self.roles:
            return
        outcomes = ("j", "m", "n_up", "n_down")
        has_populations = found.keys() >= {"n_up", "n_down"}
        if self.has_fixed_j and ("j" in found or (has_populations and "m" not in found)):
            raise InputError("The file gives j for each shot, so the option j would be ignored. Leave it out.")
        if self.has_fixed_j and found.keys() & {"m", "n_up", "n_down"}:
            keep([role for role in outcomes if role in found][:1], outcomes)
        elif found.keys() >= {"j", "m"} and not (has_populations and self.names.keys() & {"n_up", "n_down"}):
            keep(("j", "m"), outcomes)
        elif has_populations:
            keep(("n_up", "n_down"), outcomes)
        elif found.keys() & {"m", "n_up", "n_down"}:
            raise InputError("No column gives the spin. Add j, or both n_up and n_down, or give a fixed one with --j.")
        else:
            raise missing("the outcome, as j and m or as n_up and n_down", "m")
