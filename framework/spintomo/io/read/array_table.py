"""Tables that are arrays already: mappings, data frames and matrices."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from spintomo.model.units import split_unit
from spintomo.support.errors import InputError
from spintomo.support.limits import check_rows

from .cells import is_blank
from .collector import Collector, RawTable
from .column_names import SETTING, quoted_column
from .columns import ColumnRequest
from .decimal_mark import settle_decimal_mark
from .grid_header import GridRequest, is_grid_header
from .header import LOOKAHEAD, Row

_BLOCK = 2**18  # rows


def _with_index_as_columns(frame: Any) -> Any:
    """The named levels of a data frame's index are columns like any other."""
    levels = getattr(getattr(frame, "index", None), "names", ())
    named = [level for level in levels if level is not None and level not in getattr(frame, "columns", ())]
    return frame.reset_index(named) if named else frame


def column_names(source: Any) -> list[Any]:
    fields = getattr(getattr(source, "dtype", None), "names", None)
    if fields:
        return list(fields)
    if hasattr(source, "columns"):
        return list(source.columns)
    if hasattr(source, "keys"):
        return [*source.keys(), *getattr(source, "coords", ())]  # xarray keeps its coordinates apart
    raise InputError(f"Expected a path, a list, an array, a mapping or a data frame, got {type(source).__name__}.")


def _as_array(name: Any, values: Any) -> np.ndarray:
    """The size is checked first, since the array of a container is still on disk."""
    remedy = "Combine equal outcomes into a histogram with a count column."
    check_rows(math.prod(getattr(values, "shape", None) or ()), f"Column {name!r}", remedy)
    try:
        array = np.ma.filled(values.astype(float), np.nan) if np.ma.isMaskedArray(values) else np.asarray(values)
    except (ValueError, TypeError) as error:
        raise InputError("Column " + quoted_column(name) + f" is not an array of numbers: {error}.") from None
    if array.dtype.kind in "mM":
        raise InputError("Column " + quoted_column(name) + " holds dates or durations. Give plain numbers.")
    check_rows(array.size, f"Column {name!r}", remedy)
    return array.squeeze()


def _spread(array: np.ndarray, shape: tuple[int, ...], name: str) -> np.ndarray:
    """A flat column. A vector beside a matrix runs along the dimension that has its length."""
    if array.shape == shape or array.ndim == 0:
        return np.broadcast_to(array, shape).reshape(-1)
    dimensions = [dimension for dimension, size in enumerate(shape) if (size,) == array.shape]
    if len(dimensions) > 1:
        raise InputError(
            name + f" could run along either dimension of the shape {shape}. Give every column that whole shape."
        )
    if not dimensions:
        raise InputError(name + f" has the shape {array.shape}, which fits no dimension of {shape}.")
    others = tuple(dimension for dimension in range(len(shape)) if dimension not in dimensions)
    return np.broadcast_to(np.expand_dims(array, others), shape).reshape(-1)


def _common_shape(arrays: dict[int, np.ndarray], header: list[Any]) -> tuple[int, ...]:
    shape = max((array.shape for array in arrays.values()), key=lambda shape: (len(shape), math.prod(shape)))
    if len(shape) == 1 and any(array.shape not in ((), shape) for array in arrays.values()):
        lengths = ", ".join(f"{header[index]!r} has {array.size}" for index, array in arrays.items())
        raise InputError(f"The columns must have one length or be scalars: {lengths}.")
    return shape


def _cell_rows(arrays: dict[int, np.ndarray], width: int) -> Iterator[Row]:
    for number, values in enumerate(zip(*(array.tolist() for array in arrays.values())), 1):
        cells: list[object] = [None] * width
        for index, value in zip(arrays, values):
            cells[index] = np.nan if is_blank(value) else value  # a row of missing values is a bad row
        yield Row(number, cells)


def _collect(arrays: dict[int, np.ndarray], header: list[Any], units: list[str], request: ColumnRequest) -> RawTable:
    collector = Collector(request, header, units)
    if not collector.section.words and all(array.dtype.kind in "iuf" for array in arrays.values()):
        rows = max(_BLOCK // collector.section.outcomes_per_row, 1)
        for start in range(0, len(next(iter(arrays.values()))), rows):
            block = np.stack([array[start : start + rows] for array in arrays.values()], axis=1, dtype=float)
            collector.add_block(block, start + 1 + np.arange(len(block)))
    else:
        sample = _cell_rows({index: array[:LOOKAHEAD] for index, array in arrays.items()}, len(header))
        settle_decimal_mark(collector, [row.cells for row in sample])
        collector.add_rows(_cell_rows(arrays, len(header)))
    return collector.finish()


def _is_grid(header: list[Any], request: ColumnRequest) -> bool:
    if "m" not in request.roles or request.is_complete(header):
        return False
    has_only_other_names = request.axis_count > 0 and request.outcome is not None and not request.score(header)
    return has_only_other_names or is_grid_header(header, request)


def read_arrays(source: Any, request: ColumnRequest) -> RawTable:
    """From anything that gives a column for a name. Scalars are repeated, and so are vectors beside a matrix."""
    source = _with_index_as_columns(source)
    header = column_names(source)
    if _is_grid(header, request):
        request = GridRequest.like(request)
    arrays = {}
    units = [""] * len(header)
    for column in request.select(header).values():
        values, units[column.index] = split_unit(source[header[column.index]])
        arrays[column.index] = _as_array(header[column.index], values)
    shape = _common_shape(arrays, header)
    if len(shape) > 1 and ("m" not in request.roles or isinstance(request, GridRequest)):
        raise InputError(f"A column has the shape {shape}. Give one value for each row.")
    columns = {
        index: _spread(array, shape, "Column " + quoted_column(header[index])) for index, array in arrays.items()
    }
    table = _collect(columns, header, units, request)
    if len(shape) > 1:
        _finish_matrix(table, shape, request)
    return table


def _finish_matrix(table: RawTable, shape: tuple[int, ...], request: ColumnRequest) -> None:
    table.notes.append(f"Read arrays of the shape {shape} element by element, with each vector along its dimension.")
    (section,) = table.sections
    if request.axis_count and "axis" not in section.values:
        places = _spread(np.arange(float(request.axis_count)).squeeze(), shape, "The list of axes")
        section.values[SETTING] = places[section.rows - 1]
        table.settings = request.axis_count


def read_matrix(matrix: np.ndarray, request: ColumnRequest) -> RawTable:
    """A grid with no header, whose columns have their axes from elsewhere."""
    header = [""] * matrix.shape[1]
    return _collect(dict(enumerate(matrix.T)), header, header, GridRequest.like(request))
