from pathlib import Path
from typing import Any

import numpy as np

from spintomo.host.reader import Reader
from spintomo.io.read.column_names import AXIS_ROLES, INDIRECT_OUTCOMES, OUTCOME_ROLES, parse_name
from spintomo.io.read.hdf5 import outline_of
from spintomo.model.shots import Shots
from spintomo.support.errors import InputError

_OUTCOMES = {*OUTCOME_ROLES, *INDIRECT_OUTCOMES} - {"j"}
_UNITS = "units"  # a subgroup whose attributes give the units of its parent's


def _values_by_place(path: Path) -> dict[tuple[str, str], Any]:
    """The single numbers and texts among the attributes of the groups, by group and name."""
    groups = {name: member for name, member in outline_of(path).items() if member.shape is None}
    values = {(group, name): value for group, member in groups.items() for name, value in member.attributes.items()}
    return {place: np.ravel(value)[0] for place, value in values.items() if np.size(value) == 1}


def _groups_with(roles: set[str], places: list[tuple[str, str]]) -> set[str]:
    return {group for group, name in places if parse_name(name)[0] in roles}


def _holds_units(group: str) -> bool:
    return group.rpartition("/")[2] == _UNITS


class ShotFile(Reader):
    """One HDF5 file for each shot, with its values in the attributes of its groups, as the labscript suite writes."""

    name = "shot-files"

    def accepts(self, path: Path) -> bool:
        arrays = [name for name, member in outline_of(path).items() if member.shape is not None]
        if any(parse_name(name.rpartition("/")[2])[0] in _OUTCOMES for name in arrays):
            return False
        places = list(_values_by_place(path))
        with_outcomes = _groups_with(_OUTCOMES, places)
        return bool(with_outcomes) and len(with_outcomes | _groups_with(set(AXIS_ROLES), places)) > 1

    def read(self, path: Path) -> dict[str, Any]:
        values = _values_by_place(path)
        if not values:
            raise InputError("This is no HDF5 file with values in the attributes of its groups.")
        units = {name: unit for (group, name), unit in values.items() if _holds_units(group) and str(unit).strip()}
        by_name: dict[str, dict[str, Any]] = {}
        for (group, name), value in values.items():
            if not _holds_units(group):
                has_a_unit = name in units and parse_name(name)[0] is not None
                by_name.setdefault(f"{name} ({units[name]})" if has_a_unit else name, {})[group] = value
        columns = {}
        for name, by_group in by_name.items():
            # Beside a number, a text is the expression that gave it.
            numbers = {group: value for group, value in by_group.items() if not isinstance(value, str | bytes)}
            distinct = set((numbers or by_group).values())
            if len(distinct) == 1:
                columns[name] = distinct.pop()
            else:  # only their whole paths tell them apart, and the user must map one
                columns |= {f"{group}/{name}": value for group, value in by_group.items()}
        return columns

    def example(self, folder: Path) -> tuple[Path, Shots]:
        import h5py

        with h5py.File(folder / "shot.h5", "w") as file:
            file.create_group("globals").attrs["phi"] = 0.5
            file.create_group("results/count").attrs.update(N_up=7, N_down=3)
        return folder / "shot.h5", Shots(np.pi / 2, 0.5, 5, 2)
