"""Tables that are arrays already: npz files, mappings and data frames."""

import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..limits import check_rows, require_memory
from ..model.units import split_unit
from .archive import HEADER, read_archive
from .cells import is_blank
from .collector import Collector, RawTable
from .columns import Request
from .decimal_mark import settle_decimal_mark
from .header import LOOKAHEAD, Row
from .shots_file import KIND, VERSION, VERSION_COLUMN

_BLOCK = 2**18  # rows
_COPIES = 3.0  # of an npz file's arrays that are held at once


def _with_index_as_columns(frame: Any) -> Any:
    """The named levels of a data frame's index are columns like any other."""
    levels = getattr(getattr(frame, "index", None), "names", ())
    named = [level for level in levels if level is not None and level not in getattr(frame, "columns", ())]
    return frame.reset_index(named) if named else frame


def _column_names(source: Any) -> list[Any]:
    fields = getattr(getattr(source, "dtype", None), "names", None)
    if fields:
        return list(fields)
    if hasattr(source, "columns"):
        return list(source.columns)
    if hasattr(source, "keys"):
        return [*source.keys(), *getattr(source, "coords", ())]  # xarray keeps its coordinates apart
    raise InputError(f"Expected a path, a mapping of arrays or a data frame, got {type(source).__name__}.")


def _as_array(name: Any, values: Any) -> np.ndarray:
    try:
        array = np.ma.filled(values.astype(float), np.nan) if np.ma.isMaskedArray(values) else np.asarray(values)
    except (ValueError, TypeError) as error:
        raise InputError(f"Column {name!r} is not an array of numbers: {error}.") from None
    if sum(size != 1 for size in array.shape) > 1:
        raise InputError(f"Column {name!r} has the shape {array.shape}. Give one value for each row.")
    if array.dtype.kind in "mM":
        raise InputError(f"Column {name!r} holds dates or durations. Give plain numbers.")
    check_rows(array.size, f"Column {name!r}", "Combine equal outcomes into a histogram with a count column.")
    return array.ravel()


def _with_one_length(arrays: dict[int, np.ndarray], header: list[Any]) -> dict[int, np.ndarray]:
    rows = max(array.size for array in arrays.values())
    if any(array.size not in (1, rows) for array in arrays.values()):
        lengths = ", ".join(f"{header[index]!r} has {array.size}" for index, array in arrays.items())
        raise InputError(f"The columns must have one length or be scalars: {lengths}.")
    return {index: np.broadcast_to(array, rows) for index, array in arrays.items()}


def _cell_rows(arrays: dict[int, np.ndarray], width: int) -> Iterator[Row]:
    for number, values in enumerate(zip(*(array.tolist() for array in arrays.values())), 1):
        cells: list[object] = [None] * width
        for index, value in zip(arrays, values):
            cells[index] = np.nan if is_blank(value) else value  # a row of missing values is a bad row
        yield Row(number, cells)


def read_arrays(source: Any, request: Request) -> RawTable:
    """From anything that gives a column for a name. Scalars are repeated."""
    source = _with_index_as_columns(source)
    header = _column_names(source)
    arrays = {}
    units = [""] * len(header)
    for column in request.select(header).values():
        values, units[column.index] = split_unit(source[header[column.index]])
        arrays[column.index] = _as_array(header[column.index], values)
    arrays = _with_one_length(arrays, header)

    collector = Collector(request, header, units)
    if all(array.dtype.kind in "iuf" for array in arrays.values()):
        for start in range(0, len(next(iter(arrays.values()))), _BLOCK):
            block = np.stack([array[start : start + _BLOCK] for array in arrays.values()], axis=1, dtype=float)
            collector.add_block(block, start + 1 + np.arange(len(block)))
    else:
        sample = _cell_rows({index: array[:LOOKAHEAD] for index, array in arrays.items()}, len(header))
        settle_decimal_mark(collector, [row.cells for row in sample])
        collector.add_rows(_cell_rows(arrays, len(header)))
    return collector.finish()


def read_npz(path: Path, request: Request) -> RawTable:
    with zipfile.ZipFile(path) as archive:
        unpacked_size = sum(member.file_size for member in archive.infolist())
    require_memory(_COPIES * unpacked_size, "This file", "Save only the columns of the shots.")
    with np.load(path, allow_pickle=False) as arrays:
        if HEADER in arrays:
            _, columns = read_archive(path, KIND, VERSION)
            return read_arrays(columns | {VERSION_COLUMN: VERSION}, request)
        if len(arrays.files) == 1 and arrays[arrays.files[0]].dtype.names:
            return read_arrays(arrays[arrays.files[0]], request)
        return read_arrays(arrays, request)
