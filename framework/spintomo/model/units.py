"""Units, and arrays that carry one, as those of astropy, pint and unyt do. None of these is imported."""

import math
from typing import Any

import numpy as np

from spintomo.support.errors import InputError

DECIBELS_PER_E_FOLD = 10 / math.log(10)  # which turns the relative error of a variance into one in dB
DEGREE = math.pi / 180
RADIANS_PER_UNIT = {
    **dict.fromkeys(("deg", "degs", "degree", "degrees"), DEGREE),
    **dict.fromkeys(("rad", "rads", "radian", "radians"), 1.0),
    **dict.fromkeys(("mrad", "milliradian"), 1e-3),
    "pi": math.pi,
}
PLAIN_UNITS = ("", "-", "1", "#", "dimensionless", "ct", "count", "counts", "atoms", "ions", "shots", "hbar", "\u0127")


def split_unit(values: Any) -> tuple[Any, str]:
    """The bare numbers, and the name of their unit; "" if they have none."""
    if isinstance(values, int | float | list | tuple) or type(values) is np.ndarray:
        return values, ""
    if hasattr(getattr(values, "dtype", None), "units"):  # a column of pint-pandas
        values = values.values.quantity
    if hasattr(values, "iloc"):  # pandas would answer with a row that is labelled "unit"
        return values, ""
    unit = getattr(values, "unit", None)
    if unit is None:
        unit = getattr(values, "units", None)
    if unit is None:
        return values, ""
    for attribute in ("magnitude", "value"):
        if hasattr(values, attribute):
            return getattr(values, attribute), str(unit)
    return values, str(unit)


def without_unit(name: str, values: Any) -> Any:
    """The bare numbers, with angles converted to radians."""
    numbers, unit = split_unit(values)
    if unit in PLAIN_UNITS:
        return numbers
    if unit not in RADIANS_PER_UNIT:
        raise InputError(f"{name} has the unit {unit!r}. Give plain numbers, with angles in radians.")
    return np.asarray(numbers) * RADIANS_PER_UNIT[unit]
