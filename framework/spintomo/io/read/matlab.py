"""MATLAB's files. Structures become mappings, and cell arrays become arrays of objects, in every version."""

import math
import struct
import warnings
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from spintomo.support.errors import InputError
from spintomo.support.limits import require_memory

from .extras import library
from .hdf5 import COPIES, REMEDY, Dataset, Visit, open_hdf5, outline_of

_MATLAB_HEADER = 128  # bytes
_MATLAB_COMPRESSED = 15  # the type of a variable that is deflated
_MATLAB_TAG = 8  # bytes: a type and a size
_ENOUGH_TO_INFLATE_A_TAG = 1024  # bytes
_BYTES_OF_A_NUMBER = 8
_NUMBERS = ("double", "single", "logical", "int", "uint")  # the classes that are plain arrays begin so


def _unpacked_size_of_matlab(path: Path) -> int:
    """Each variable starts with a tag that gives its size, and a compressed one holds such a tag in turn."""
    total = 0
    with path.open("rb") as file:
        tag_form = "<II" if file.read(_MATLAB_HEADER).endswith(b"IM") else ">II"
        while len(tag := file.read(_MATLAB_TAG)) == _MATLAB_TAG:
            kind, size = struct.unpack(tag_form, tag)
            end = file.tell() + size
            if kind == _MATLAB_COMPRESSED:
                inner_tag = zlib.decompressobj().decompress(file.read(_ENOUGH_TO_INFLATE_A_TAG), _MATLAB_TAG)
                _, size = struct.unpack(tag_form, inner_tag)
            total += size
            file.seek(end)
    return total


def load_matlab(path: Path) -> Mapping[str, Any]:
    """Formats up to 7."""
    from scipy.io import loadmat

    require_memory(COPIES * _unpacked_size_of_matlab(path), "This file", REMEDY)
    variables = loadmat(path, simplify_cells=True, appendmat=False)
    if any(type(value).__name__ == "MatlabOpaque" for value in variables.values()):
        raise InputError(
            "The file holds an object, such as a table or a string array, that only MATLAB can read. "
            "Save table2struct(T, 'ToScalar', true) in its place, or use writetable."
        )
    return {name: value for name, value in variables.items() if not name.startswith("__")}


class _Unreadable:
    """Stands for a variable whose library is missing. Only its use is an error."""

    def __init__(self, error: InputError) -> None:
        self._error = error

    def __array__(self, dtype: Any = None, copy: Any = None) -> np.ndarray:
        raise self._error


def _as_in_version_5(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _as_in_version_5(member) for name, member in sorted(value.items())}
    if not isinstance(value, list):
        return value
    items = [_as_in_version_5(item) for item in value]
    if not any(isinstance(item, np.ndarray) for item in items):
        return items
    return np.fromiter(items, object, len(items))


def _needing_a_library(path: Path) -> list[str]:
    """The paths of cells, texts and arrays of structures, which HDF5 holds as references or as codes."""
    paths = []
    for name, member in outline_of(path).items():
        kind = np.ravel(member.attributes.get("MATLAB_class", b"")).astype(str)[0]
        is_a_field_of_many = not kind and "/" in name
        is_plain = member.shape is None or kind.startswith(_NUMBERS) or not (kind or is_a_field_of_many)
        if not is_plain and not name.startswith("#"):
            paths.append(name)
    return paths


def _variables_by_library(path: Path, names: set[str]) -> dict[str, Any]:
    read_mat = library("pymatreader", "A cell array, text or array of structures in a MATLAB 7.3 file").read_mat
    shapes = [member.shape for name, member in outline_of(path).items() if name.partition("/")[0] in {*names, "#refs#"}]
    numbers = sum(np.prod(shape, dtype=float) for shape in shapes if shape is not None)
    require_memory(COPIES * _BYTES_OF_A_NUMBER * numbers, "This file", REMEDY)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about objects, which are no columns
        return _as_in_version_5(read_mat(path, variable_names=names))


def _squeeze_vectors_beside_cells(variables: dict[str, Any]) -> None:
    """So that each of their values goes with one cell."""
    lengths = {len(value) for value in variables.values() if isinstance(value, np.ndarray) and value.dtype == object}
    for name, value in variables.items():
        if isinstance(value, Dataset) and max(value.shape, default=0) == math.prod(value.shape) in lengths:
            variables[name] = np.ravel(value)


@contextmanager
def open_matlab_7_3(path: Path, visit: Visit) -> Iterator[dict[str, Any]]:
    """Plain arrays are read as HDF5's, and so need no further library."""
    visit.is_matlab = True
    with open_hdf5(path, visit) as variables:
        others = _needing_a_library(path)
        try:
            if others:
                variables |= _variables_by_library(path, {name.partition("/")[0] for name in others})
                _squeeze_vectors_beside_cells(variables)
        except InputError as error:
            for *groups, name in (other.split("/") for other in others):
                group = variables
                for step in groups:
                    group = group[step]
                group[name] = _Unreadable(error)
        yield variables
