"""Tables that are arrays already: mappings, data frames and matrices."""

import dataclasses
import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from spintomo.model.units import split_unit
from spintomo.support.errors import InputError
from spintomo.support.limits import check_rows
from spintomo.support.wording import listed

from .cells import is_blank
from .collector import Collector, RawTable
from .column_names import SETTING, parse_name, quoted_column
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


def check_sizes(parts: Iterable[Any]) -> None:
    """Refuse parts that are too large together, before the first is loaded."""
    cells = sum(
        math.prod(getattr(part, "shape", None) or ()) for part in parts if len(getattr(part, "shape", None) or ()) == 1
    )
    check_rows(cells, "These arrays together", "Select some of them with --select, or count equal outcomes.")


def _as_array(name: Any, values: Any) -> np.ndarray:
    """The size is checked first, since the array of a container is still on disk."""
    remedy = "Combine equal outcomes into a histogram with a count column."
    check_rows(math.prod(getattr(values, "shape", None) or ()), f"Column {name!r}", remedy)
    try:
        array = np.ma.filled(values.astype(float), np.nan) if np.ma.isMaskedArray(values) else np.asarray(values)
    except InputError:
        raise
    except (ValueError, TypeError) as error:
        raise InputError("Column " + quoted_column(name) + f" is not an array of numbers: {error}.") from None
    if array.dtype.kind in "mM":
        raise InputError("Column " + quoted_column(name) + " holds dates or durations. Give plain numbers.")
    check_rows(array.size, f"Column {name!r}", remedy)
    return array


def _names_of_dimensions(values: Any) -> tuple[str, ...] | None:
    names = getattr(values, "dims", None)
    return names if isinstance(names, tuple) and len(set(names)) == len(names) else None


def _aligned_by_name(arrays: dict[int, np.ndarray], names: dict[int, tuple[str, ...]]) -> dict[int, np.ndarray]:
    """Those whose dimensions have names, all on the same ones. The array with the most sets their order."""
    lengths: dict[str, int] = {}
    for index in sorted(names, key=lambda index: -len(names[index])):
        for name, length in zip(names[index], arrays[index].shape):
            if lengths.setdefault(name, length) != length:
                raise InputError(f"The dimension {name!r} has the lengths {lengths[name]} and {length}. Correct that.")
    if len(lengths) > max(map(len, names.values()), default=0):
        raise InputError(f"No array has all of the dimensions {listed(list(lengths))}, so they are not one table.")
    aligned = {}
    for index, own in names.items():
        in_order = arrays[index].transpose([own.index(name) for name in lengths if name in own])
        with_all = in_order.reshape([lengths[name] if name in own else 1 for name in lengths])
        aligned[index] = np.broadcast_to(with_all, tuple(lengths.values()))
    return aligned


def _shape(values: Any) -> tuple[int, ...]:
    """Without loading an array, and of a list only its length."""
    return (len(values),) if isinstance(values, list | tuple) else getattr(values, "shape", ())


def _single_value(source: Any, header: list[Any], role: str, request: ColumnRequest) -> tuple[Any, float] | None:
    """The name and the value of a variable that would take this role, if it is one number and the user named none."""
    for name in header:
        if role not in request.names and parse_name(name)[0] == role and math.prod(_shape(source[name])) == 1:
            value = np.asarray(source[name])
            return (name, float(value.item())) if value.dtype.kind in "iuf" else None
    return None


def _refuse_two_spins(source: Any, header: list[Any], request: ColumnRequest) -> None:
    """A saved workspace may hold a loop variable j."""
    spin, atoms = (_single_value(source, header, role, request) for role in ("j", "atoms"))
    if spin is not None and atoms is not None and 2 * spin[1] != atoms[1]:
        raise InputError(
            f"The file has {spin[0]} = {spin[1]:g} and {atoms[0]} = {atoms[1]:g}, which disagree, since N = 2j. "
            f"Have the wrong one ignored: --column j= or --column atoms=."
        )


def _without_a_number_of_rows(source: Any, header: list[Any], request: ColumnRequest) -> ColumnRequest:
    """A single count that equals the length of the arrays tells their size, and not the shots in each element."""
    count = _single_value(source, header, "count", request)
    shapes = [_shape(source[name]) for name in header if parse_name(name)[0] in request.roles] if count else []
    if count is None or not any(shape and count[1] in (*shape, math.prod(shape)) for shape in shapes):
        return request
    return dataclasses.replace(request, names={**request.names, "count": ""})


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


def _cell_rows(arrays: dict[int, np.ndarray], width: int, numbers: np.ndarray) -> Iterator[Row]:
    for number, *values in zip(numbers.tolist(), *(array.tolist() for array in arrays.values())):
        cells: list[object] = [None] * width
        for index, value in zip(arrays, values):
            cells[index] = np.nan if is_blank(value) else value  # a row of missing values is a bad row
        yield Row(number, cells)


def _collect(
    arrays: dict[int, np.ndarray],
    header: list[Any],
    units: list[str],
    request: ColumnRequest,
    with_gaps: Iterable[int] = (),
) -> RawTable:
    """The rows in which a column ``with_gaps`` has NaN were never written, and are no bad rows."""
    collector = Collector(request, header, units)
    numbers = 1 + np.arange(len(next(iter(arrays.values()))))
    for with_a_gap in with_gaps:
        is_written = ~np.isnan(arrays[with_a_gap])
        arrays, numbers = {index: array[is_written] for index, array in arrays.items()}, numbers[is_written]
    if not collector.section.words and all(array.dtype.kind in "iuf" for array in arrays.values()):
        rows = max(_BLOCK // collector.section.outcomes_per_row, 1)
        for start in range(0, numbers.size, rows):
            block = np.stack([array[start : start + rows] for array in arrays.values()], axis=1, dtype=float)
            collector.add_block(block, numbers[start : start + rows])
    else:
        sample = _cell_rows(
            {index: array[:LOOKAHEAD] for index, array in arrays.items()}, len(header), numbers[:LOOKAHEAD]
        )
        settle_decimal_mark(collector, [row.cells for row in sample])
        collector.add_rows(_cell_rows(arrays, len(header), numbers))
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
        check_sizes(source[name] for name in header)
    elif request.is_from_a_file:
        _refuse_two_spins(source, header, request)
        request = _without_a_number_of_rows(source, header, request)
    arrays = {}
    dimensions = {}
    with_gaps = []
    units = [""] * len(header)
    for column in request.select(header).values():
        values, units[column.index] = split_unit(source[header[column.index]])
        arrays[column.index] = _as_array(header[column.index], values)
        if getattr(values, "never_written", None) is not None and not isinstance(request, GridRequest):
            with_gaps.append(column.index)
        if names := _names_of_dimensions(values):
            dimensions[column.index] = names
    arrays |= _aligned_by_name(arrays, dimensions)
    arrays = {index: array.squeeze() for index, array in arrays.items()}
    shape = _common_shape(arrays, header)
    if len(shape) > 1 and ("m" not in request.roles or isinstance(request, GridRequest)):
        raise InputError(f"A column has the shape {shape}. Give one value for each row.")
    columns = {
        index: _spread(array, shape, "Column " + quoted_column(header[index])) for index, array in arrays.items()
    }
    table = _collect(columns, header, units, request, with_gaps)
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
