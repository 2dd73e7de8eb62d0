"""What the attributes of a stored array say about its values: scale, offset, missing values and unit."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from spintomo.support.errors import InputError
from spintomo.support.notes import warning
from spintomo.support.wording import listed

from .column_names import ANGLE_UNITS, parse_name, plain
from .extras import library

_PACKING = ("scale_factor", "add_offset", "_Unsigned")  # netCDF's conventions, which xarray decodes
_MARKS_OF_MISSING = ("_FillValue", "missing_value")
_RANGE = ("valid_range", "valid_min", "valid_max")
_UNIT = ("units", "unit")
_DISPLAY_SCALE = "scale"
# These describe an array, or belong to the container, and change no value.
_HARMLESS = {
    *("description", "long_name", "standard_name", "comment", "title", "name", "label", "doc", "source", "history"),
    *("class", "version", "flavor", "nrows", "coordinates", "axis", "actual_range", "precision", "dtype"),
    *("reference_list", "dimension_list", "dimension_labels"),
}
_HARMLESS_PREFIXES = ("_netcdf", "_nc", "matlab", "python.", "h5", "field_")
_UNDERSTOOD = {name.lower() for name in (*_PACKING, *_MARKS_OF_MISSING, *_RANGE, *_UNIT, _DISPLAY_SCALE)}


def _one(attributes: Mapping[str, Any], *names: str) -> Any:
    """The single value of the first of these attributes that is there, in any case; None if there is none."""
    by_name = {name.lower(): value for name, value in attributes.items()}
    return next((np.ravel(by_name[name])[0] for name in names if name in by_name and np.size(by_name[name]) == 1), None)


def notes_on_unknown_attributes(column: str, names: Iterable[str], *, if_it_has_a_role: bool = False) -> list[str]:
    known = _HARMLESS | _UNDERSTOOD
    others = [
        repr(name) for name in names if name.lower() not in known and not name.lower().startswith(_HARMLESS_PREFIXES)
    ]
    if not others or (if_it_has_a_role and parse_name(column)[0] is None):
        return []
    return [warning(f"the array {column!r} was read as it is stored, whatever its attributes {listed(others)} mean.")]


def _has_a_display_scale(attributes: Mapping[str, Any]) -> bool:
    return _one(attributes, _DISPLAY_SCALE) not in (None, 1)


def unit_of(attributes: Mapping[str, Any]) -> str | None:
    """Beside a ``scale`` it may only be the unit of a display, as in ARTIQ's files, and so does not count."""
    unit = _one(attributes, *_UNIT)
    return None if unit is None or _has_a_display_scale(attributes) else str(unit)


def refuse_a_display_scale(column: str, attributes: Mapping[str, Any], *, angles_have_a_unit: bool) -> None:
    if not _has_a_display_scale(attributes):
        return
    unit = _one(attributes, *_UNIT)
    doubt = f"The array {column!r} has the attribute scale = {_one(attributes, _DISPLAY_SCALE)}"
    if unit is None or plain(unit) not in ANGLE_UNITS:
        raise InputError(f"{doubt}, which may be a factor or only for display. Apply or remove it, and save the file.")
    if not angles_have_a_unit:
        raise InputError(
            f"{doubt} beside the unit {str(unit)!r}. If those are only for display and the values are in radians, "
            "as in ARTIQ's files, give --radians. If the values are in degrees, give --degrees."
        )


def _is_marked(attributes: Mapping[str, Any], name: str) -> bool:
    """A NaN needs no decoding."""
    marks = np.ravel(attributes.get(name, ()))
    return marks.dtype.kind in "iuf" and bool(np.any(~np.isnan(marks)))


def decoded(column: str, stored: np.ndarray, attributes: Mapping[str, Any]) -> np.ndarray:
    """The values that the stored numbers stand for, with NaN for the missing ones."""
    if stored.dtype.kind not in "iuf":
        return stored
    values = stored
    used = [name for name in _PACKING if name in attributes]
    used += [name for name in _MARKS_OF_MISSING if _is_marked(attributes, name)]
    if used:
        xarray = library("xarray", f"The attribute {used[0]} of {column!r}")
        own = {name: np.squeeze(attributes[name])[()] for name in used}
        dimensions = [f"dimension {number}" for number in range(stored.ndim)]
        values = xarray.decode_cf(xarray.Dataset({"values": (dimensions, stored, own)}))["values"].to_numpy()
    if attributes.keys().isdisjoint(_RANGE):
        return values
    low, high = attributes.get(
        "valid_range", (attributes.get("valid_min", -np.inf), attributes.get("valid_max", np.inf))
    )
    return np.where((stored >= low) & (stored <= high), values, np.nan)
