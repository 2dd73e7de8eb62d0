"""The axes of a table as theta and phi in radians, however it gives them."""

import numpy as np

from spintomo.io.formats.shots import VERSION_COLUMN
from spintomo.model.units import DEGREE
from spintomo.model.values import angles, unit_vectors
from spintomo.support.errors import InputError
from spintomo.support.notes import warning
from spintomo.support.wording import listed

from .axis_labels import directions, is_label
from .collector import RawSection, RawTable
from .column_names import ANGLES, VECTOR
from .columns import Column
from .options import ReadingOptions
from .pulse import Pulse

_FULL_TURN = 2 * np.pi + 0.02  # allows for 6.3
_SAME_DIRECTION = 0.02  # distance of two unit vectors that were saved with two digits
_FEWEST_STEPS = 3  # whole-numbered angles that make a scan in degrees more likely than one in radians
_ASK_FOR_UNIT = "If they are degrees, give --degrees (degrees=True); if radians, --radians (degrees=False)."


def _angle_columns(table: RawTable) -> list[tuple[Column, np.ndarray]]:
    return [
        (section.columns[role], section.values[role])
        for section in table.sections
        for role in ANGLES
        if role in section.values
    ]


def unit_of_bare_angles(table: RawTable, degrees: bool | None) -> float:
    """Radians per unit, for the angles whose header names none."""
    columns = _angle_columns(table)
    bare = [(column, values) for column, values in columns if column.radians_per_unit is None]
    stated = [column for column, _ in columns if column.radians_per_unit is not None]
    if any(VERSION_COLUMN in section.values for section in table.sections):
        if degrees:
            raise InputError("The file gives its angles another unit. Leave out --degrees.")
        return 1.0
    if degrees is not None:
        unit = DEGREE if degrees else 1.0
        if stated and not bare and all(column.radians_per_unit != unit for column in stated):
            flag = "--degrees" if degrees else "--radians"
            raise InputError(f"The file gives its angles another unit. Leave out {flag}.")
        return unit
    for column, values in bare:
        _doubt_radians(column, values, stated, table.notes)
    return 1.0


def _doubt_radians(column: Column, values: np.ndarray, stated: list[Column], notes: list[str]) -> None:
    largest = np.abs(values).max()
    if largest > _FULL_TURN:
        raise InputError(
            f"The angles in column {column.name!r} reach {largest:g}, more than a full turn in radians. {_ASK_FOR_UNIT}"
        )
    for other in stated:
        if largest > 0 and other.radians_per_unit != 1:
            raise InputError(
                f"Column {other.name!r} is in {other.unit}, and the angles in column {column.name!r} have no unit. "
                f"{_ASK_FOR_UNIT}"
            )
    if np.array_equal(values, np.rint(values)) and np.unique(values).size >= _FEWEST_STEPS:
        notes.append(
            warning(f"the angles in column {column.name!r} are whole numbers, read as radians. Else give --degrees.")
        )


def _angles_from_vectors(section: RawSection) -> None:
    """Replace x, y and z by theta and phi, with which any that the table also gives must agree."""
    values = section.values
    theta, phi = angles(np.stack([values.pop(role) for role in VECTOR], axis=1))
    given = [role for role in ("theta", "phi") if role in values]
    if given:
        stated_directions = unit_vectors(values.get("theta", theta), values.get("phi", phi))
        distance = np.linalg.norm(stated_directions - unit_vectors(theta, phi), axis=1)
        if distance.max() > _SAME_DIRECTION:
            ignore_angles = " ".join(f"--column {role}=" for role in given)
            raise InputError(
                f"In row {section.rows[np.argmax(distance > _SAME_DIRECTION)]}, the axis from {' and '.join(given)} "
                f"disagrees with x, y and z. Find out which is right, and have the other ignored: {ignore_angles} "
                "or --column x=."
            )
    if len(given) < 2:
        values["theta"] = theta
        values["phi"] = phi


def _angles_from_pulse(section: RawSection, pulse: Pulse, notes: list[str]) -> None:
    values = section.values
    if "duration" in values:
        column = section.columns["duration"]
        angle = pulse.angles_of(values.pop("duration"), column.name, column.unit)
    else:
        angle = values.pop("angle")
    values["theta"], values["phi"] = angles(pulse.measured_axes(angle, values.pop("phase", None)))
    notes.append(pulse.note(angle))


def with_directions(section: RawSection, places: np.ndarray, theta: np.ndarray, phi: np.ndarray) -> RawSection:
    """Each row with the axis at its place, without the rows whose theta is NaN: no one axis for all atoms."""
    section.values["theta"] = theta[places]
    section.values["phi"] = phi[places]
    is_collective = ~np.isnan(section.values["theta"])
    return section if is_collective.all() else section.only(is_collective)


def note_on_mixed_settings(labels: list[str]) -> list[str]:
    mixed = [label for label, vector in zip(labels, directions(labels)) if np.isnan(vector[0])]
    if not mixed:
        return []
    return [f"Skipped {listed(list(dict.fromkeys(mixed)))}, in which the atoms are measured along different axes."]


def drop_empty_sections(table: RawTable) -> None:
    table.sections[:] = [section for section in table.sections if section.rows.size]
    if not table.sections:
        raise InputError("No setting measures all atoms along one axis, as XXX does. Only such settings can be used.")


def _angles_from_labels(section: RawSection, notes: list[str]) -> RawSection:
    labels = section.words["axis"]
    if not all(map(is_label, labels)):
        raise InputError(
            f"Column {section.columns['axis'].name!r} holds numbers. If they are places in a list of axes, give that "
            "with --axes. If they are azimuths, name the column with --column phi=NAME."
        )
    notes.extend(note_on_mixed_settings(labels))
    return with_directions(section, section.values.pop("axis").astype(int), *angles(directions(labels)))


def settle_axes(table: RawTable, options: ReadingOptions, bare_unit: float) -> None:
    """Leave each section with theta and phi, unless they are given apart, and all its angles in radians."""
    for column, values in _angle_columns(table):
        values *= column.radians_per_unit or bare_unit
    if options.axis_count:
        return
    for index, section in enumerate(table.sections):
        if options.pulse:
            _angles_from_pulse(section, options.pulse, table.notes)
        elif "axis" in section.values:
            table.sections[index] = _angles_from_labels(section, table.notes)
        elif "x" in section.values:
            _angles_from_vectors(section)
    drop_empty_sections(table)

    on_equator = [section for section in table.sections if "theta" not in section.values]
    if on_equator and len(on_equator) < len(table.sections):
        raise InputError(f"The rows from {on_equator[0].rows[0]} on have no theta, and others have. Add it to them.")
    for section in on_equator:
        section.values["theta"] = np.full(section.rows.size, np.pi / 2)
    if on_equator:
        table.notes.append("There is no theta column, so all axes are taken to lie on the equator.")
