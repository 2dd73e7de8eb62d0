"""Numpy arrays among a plugin's options, to and from the plain data of JSON and TOML."""

from collections.abc import Callable
from types import NoneType, UnionType
from typing import Any, Union, get_args, get_origin

import numpy as np

_TABLE_KEYS = {"ndarray", "dtype", "shape"}
_REAL_KINDS = "biuf"  # numpy's letters for booleans, integers and floats
_STORABLE_KINDS = _REAL_KINDS + "cU"  # with complex numbers and text


def replace_within(value: Any, replace: Callable[[Any], Any]) -> Any:
    """``replace(value)`` if that is another object, and otherwise the same for each item that it holds."""
    replaced = replace(value)
    if replaced is not value:
        return replaced
    if type(value) is dict:
        return {key: replace_within(item, replace) for key, item in value.items()}
    if type(value) in (list, tuple):
        return type(value)(replace_within(item, replace) for item in value)
    return value


def list_to_array(value: Any) -> Any:
    """A rectangular list of finite numbers as an array. Anything else is returned as it is."""
    if not isinstance(value, list | tuple):
        return value
    try:
        array = np.array(value)
    except ValueError:
        return value
    if np.issubdtype(array.dtype, np.number) or array.dtype == bool:
        return array if np.isfinite(array).all() else value
    return value


def is_array_type(annotation: Any) -> bool:
    """Whether a list can only mean an array in an option of this type."""
    if get_origin(annotation) in (Union, UnionType):
        choices = [choice for choice in get_args(annotation) if choice not in (NoneType, float, int)]
        return all(is_array_type(choice) for choice in choices)
    return np.ndarray in (annotation, get_origin(annotation))


def survives_as_list(array: np.ndarray) -> bool:
    """Whether nested lists of JSON numbers give this array back, with its type and shape."""
    if array.dtype.kind not in _REAL_KINDS:
        return False
    again = list_to_array(array.tolist())
    return isinstance(again, np.ndarray) and again.dtype == array.dtype and again.shape == array.shape


def array_to_table(value: Any) -> Any:
    """An array as a table from which `table_to_array` restores it exactly, and a numpy number as a plain one."""
    if isinstance(value, np.generic):
        return value.item()
    if not isinstance(value, np.ndarray) or value.dtype.kind not in _STORABLE_KINDS:
        return value
    items = value.ravel()
    if value.dtype.kind in "fc":  # JSON has no number for infinity, and no complex ones
        items = items.astype(str)
    return {"ndarray": items.tolist(), "dtype": value.dtype.str, "shape": list(value.shape)}


def table_to_array(value: Any) -> Any:
    """The array in a table from `array_to_table`. Anything else is returned as it is."""
    if not isinstance(value, dict) or value.keys() != _TABLE_KEYS:
        return value
    try:
        return np.array(value["ndarray"], dtype=value["dtype"]).reshape(value["shape"])
    except (TypeError, ValueError, OverflowError):
        return value
