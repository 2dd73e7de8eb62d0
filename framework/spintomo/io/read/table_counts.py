"""The counts of a table that gives probabilities."""

import numpy as np

from spintomo.support.errors import InputError
from spintomo.support.notes import warning

from .collector import RawSection
from .column_names import SHARES
from .columns import Column
from .options import ReadingOptions

SUM_ROUNDING = 0.02  # of a sum of probabilities that were saved with two or three digits
_FEWEST_MEANS = 3
_LIKE_A_MEAN = 0.3  # typical distance from one half; single shots have nearly 0.5
_NOT_WHOLE = 0.1  # shots


def _totals(section: RawSection, probability: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each row, the sum over its axis, and whether that is a sum of whole distributions.

    An axis that was measured n times adds up to n, and then has some outcome n times.
    """
    _, axis = np.unique(section.values["theta"] + 1j * section.values["phi"], return_inverse=True)
    totals = np.bincount(axis, probability)
    outcomes, repeats = np.unique(axis + 1j * section.values["m"], return_counts=True)
    most_repeats = np.zeros(totals.size)
    np.maximum.at(most_repeats, outcomes.real.astype(int), repeats)
    times = np.clip(np.rint(totals), 1, most_repeats)
    is_whole = np.abs(totals - times) <= SUM_ROUNDING * np.sqrt(times)
    return totals[axis], is_whole[axis] & (probability <= 1 + SUM_ROUNDING)


def _repeats_the_outcome(section: RawSection, probability: np.ndarray) -> bool:
    """Whether this is each shot's "probability of excitation": the share of its atoms that are up, or down."""
    atoms = 2 * section.values["j"]
    n_up = section.values["j"] + section.values["m"]
    rounding = SUM_ROUNDING * atoms
    return any(np.all(np.abs(probability * atoms - population) <= rounding) for population in (n_up, atoms - n_up))


def _no_distribution(name: str, total: float, row: int) -> InputError:
    return InputError(
        f"The numbers in {name!r} add up to {total:.4g} on the axis of row {row}, so they are not the probabilities "
        "of all its outcomes. Add any that are missing. Counts belong in a column count, and need no --shots; a "
        "column that is neither is ignored with --column probability=."
    )


def with_means_as_counts(section: RawSection, options: ReadingOptions, notes: list[str]) -> RawSection:
    """For one atom, a row that gives its mean over many shots becomes a row for up and one for down."""
    values = section.values
    role = next((role for role in SHARES if role in values), None)
    if options.j != 1 / 2 or role is None or not values.keys().isdisjoint(("count", "probability")):
        return section
    share = values[role] / (100 if section.columns[role].unit == "%" else 1)
    chance_of_up = share if role == "fraction" else (1 + share) / 2
    are_chances = np.all((chance_of_up >= 0) & (chance_of_up <= 1))
    if options.shots is None and "shots" not in values:
        if are_chances and share.size >= _FEWEST_MEANS and np.median(np.abs(chance_of_up - 1 / 2)) < _LIKE_A_MEAN:
            raise InputError(
                f"One atom is up or down, and most values of {section.columns[role].name!r} lie in between. If each "
                "row is a mean over many shots, give their number with --shots."
            )
        return section
    if not are_chances:
        raise InputError(f"Some values of {section.columns[role].name!r} are no mean of one atom. Check their range.")
    doubled = {name: np.repeat(column, 2) for name, column in values.items() if name != role}
    doubled["m"] = np.tile([1 / 2, -1 / 2], share.size)
    doubled["probability"] = np.column_stack([chance_of_up, 1 - chance_of_up]).ravel()
    columns = section.columns | {"probability": Column(0, section.columns[role].name)}
    notes.append("Each row was read as the mean of one atom over many shots.")
    return RawSection(doubled, columns, np.repeat(section.rows, 2), section.words, is_rearranged=True)


def settle_counts(section: RawSection, options: ReadingOptions, notes: list[str]) -> None:
    """Leave the section with counts in place of probabilities and a number of shots."""
    values = section.values
    shots = values.pop("shots", None)
    if shots is not None and options.shots is not None:
        raise InputError("The file gives the number of shots, so the option shots would be ignored. Leave it out.")
    if shots is None:
        shots = None if options.shots is None else np.full(section.rows.size, options.shots)
    if shots is None and "probability" not in values:
        return
    role = "probability" if "probability" in values else "count"
    if role not in values:
        raise InputError(
            "A number of shots turns probabilities into counts, and the table has none. If each row is one shot, "
            "leave it out. If each row is a mean over many, it no longer contains the distribution that tomography "
            "needs, unless j = 1/2."
        )
    column = section.columns.pop(role)
    probability = values.pop(role) / (100 if column.unit == "%" else 1)
    totals, is_distribution = _totals(section, probability)
    if not is_distribution.all():
        is_asked_for = shots is not None or section.is_rearranged or role in options.named_roles
        if is_asked_for or not _repeats_the_outcome(section, probability):
            row = np.argmin(is_distribution)
            raise _no_distribution(column.name, totals[row], section.rows[row])
        notes.append(f"Ignored the column {column.name!r}, which is the share of the atoms in one state.")
        return
    if shots is None:
        values["count"] = probability
        values["infinite"] = np.ones(section.rows.size)
        return
    count = probability * shots
    values["count"] = count
    notes.append("The probabilities were multiplied by the number of shots.")
    if np.abs(count - np.rint(count)).max() > _NOT_WHOLE:
        notes.append(
            warning(
                "the probabilities times the shots are not whole. If more than rounding lies behind that, such "
                "as another number of shots or a correction of the readout, the errors are wrong."
            )
        )
