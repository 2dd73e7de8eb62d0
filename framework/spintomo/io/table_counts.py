"""The counts of a table that gives probabilities."""

import numpy as np

from ..errors import InputError
from .collector import RawSection
from .options import Options

SUM_ROUNDING = 0.02  # of a sum of probabilities that were saved with two or three digits
_NOT_WHOLE = 0.1  # shots


def _require_whole_distributions(section: RawSection, probability: np.ndarray, name: str) -> None:
    """An axis may have been measured several times, and then adds up to the number of times."""
    _, axis = np.unique(section.values["theta"] + 1j * section.values["phi"], return_inverse=True)
    totals = np.bincount(axis, probability)[axis]
    times = np.maximum(np.rint(totals), 1)
    is_wrong = (np.abs(totals - times) > SUM_ROUNDING * times) | (probability > 1 + SUM_ROUNDING)
    for row in np.flatnonzero(is_wrong)[:1]:
        raise InputError(
            f"The numbers in {name!r} add up to {totals[row]:.4g} on the axis of row {section.rows[row]}, so they are "
            "not the probabilities of all its outcomes. Add any that are missing. Counts belong in a column count, "
            "and need no --shots; a column that is neither is ignored with --column probability=."
        )


def settle_counts(section: RawSection, options: Options, notes: list[str]) -> None:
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
        raise InputError("A number of shots turns probabilities into counts, and the table has none. Leave it out.")
    column = section.columns.pop(role)
    probability = values.pop(role) / (100 if column.unit == "%" else 1)
    _require_whole_distributions(section, probability, column.name)
    if shots is None:
        values["count"] = probability
        values["infinite"] = np.ones(section.rows.size)
        return
    count = probability * shots
    values["count"] = count
    notes.append("The probabilities were multiplied by the number of shots.")
    if np.abs(count - np.rint(count)).max() > _NOT_WHOLE:
        notes.append(
            "Warning: the probabilities times the shots are not whole. If more than rounding lies behind that, such "
            "as another number of shots or a correction of the readout, the errors are wrong."
        )
