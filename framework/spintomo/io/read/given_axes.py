"""Handing the axes that were given apart to the columns, rows, dictionaries or files that wait for them."""

from collections.abc import Sequence

import numpy as np

from spintomo.support.errors import InputError
from spintomo.support.wording import counted, listed

from .axis_labels import is_label
from .collector import RawSection, RawTable
from .column_names import SETTING
from .layout_table import GivenAxes
from .table_axes import with_directions


def _is_numbered(table: RawTable) -> bool:
    return any("axis" in section.values for section in table.sections)


def first_places(tables: Sequence[RawTable], axes: GivenAxes) -> list[int]:
    """Where each table starts in the list. Either each has all the axes, or they share them out in their order."""
    total = axes.theta.size
    settings = [total if _is_numbered(table) else table.settings for table in tables]
    if set(settings) == {total}:
        return [0] * len(tables)
    if sum(settings) == total:
        return np.cumsum([0, *settings[:-1]]).tolist()
    raise InputError(
        f"--axes gives {counted(total, 'axis', 'axes')}, and the data have {listed(settings)}. Each column of shots, "
        "row of a histogram or dictionary needs one, in its order; a table of single shots takes one in all, or a "
        "column axis that numbers them. List the axes of all settings, or find out which settings have these axes "
        "and give their indices from 0, in the form --select '[[I, J, K]]'."
    )


def _first_number(tables: Sequence[RawTable], total: int) -> int:
    """Whether the column axis counts from 0 or from 1."""
    words = {word for table in tables for section in table.sections for word in section.words.get("axis", ())}
    if any(map(is_label, words)):
        raise InputError("The table gives its own axes, as labels. Leave out --axes.")
    numbers = [int(word) for word in words]
    fitting = [first for first in (0, 1) if all(first <= number < first + total for number in numbers)]
    if numbers and len(fitting) != 1:
        fault = "could count from 0 or from 1" if fitting else "do not fit"
        raise InputError(
            f"The numbers of the axes run from {min(numbers)} to {max(numbers)}, and {fault} for "
            f"{counted(total, 'axis', 'axes')}. Give only the axes that were measured, and number those."
        )
    return fitting[0]


def _places(section: RawSection, first_place: int, first_number: int) -> np.ndarray:
    if "axis" in section.values:
        numbers = np.array([int(word) for word in section.words["axis"]])
        return numbers[section.values.pop("axis").astype(int)] - first_number
    return first_place + section.values.pop(SETTING, np.zeros(section.rows.size)).astype(int)


def hand_out(axes: GivenAxes, tables: Sequence[RawTable]) -> list[str]:
    """Leave every section with theta and phi, and drop those of settings such as XYZ. Returns notes."""
    first_number = _first_number(tables, axes.theta.size)
    notes = [*axes.assumptions, *(f"The axes: {note}" for note in axes.notes)]
    if any(map(_is_numbered, tables)):
        notes.append(f"The column of the axes' numbers counts from {first_number}.")
    for table, first_place in zip(tables, first_places(tables, axes)):
        placed = [
            with_directions(section, _places(section, first_place, first_number), axes.theta, axes.phi)
            for section in table.sections
        ]
        table.sections[:] = [section for section in placed if section.rows.size]
    if axes.weight is not None and np.ptp(axes.weight):
        notes.append("The weights of the axes were not used. For those, give the file with --weights as well.")
    return notes
