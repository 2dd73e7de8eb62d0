"""Tables that are arrays already: npz files, mappings and data frames."""

import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..limits import check_rows, require_memory
from .archive import HEADER, read_archive
from .cells import decimal_mark
from .collector import Collector, RawTable
from .columns import Request
from .header import LOOKAHEAD
from .shots_file import KIND, VERSION, VERSION_COLUMN

_BLOCK = 2**18


def _column(source: Any, name: Any) -> np.ndarray:
    try:
        values = source[name]
        array = np.ma.filled(values.astype(float), np.nan) if np.ma.isMaskedArray(values) else np.asarray(values)
    except (ValueError, TypeError) as error:
        raise InputError(f"Column {name!r} is not an array of numbers: {error}.") from None
    if sum(size != 1 for size in array.shape) > 1:
        raise InputError(f"Column {name!r} has the shape {array.shape}. Give one value for each row.")
    check_rows(array.size, f"Column {name!r}", "Combine equal outcomes into a histogram with a count column.")
    return array.ravel()


def read_arrays(source: Any, request: Request, drop_bad_rows: bool) -> RawTable:
    """From anything that gives a column for a name. Scalars are repeated."""
    names = getattr(getattr(source, "dtype", None), "names", None)
    if names is None and not hasattr(source, "columns") and not hasattr(source, "keys"):
        raise InputError(f"Expected a path, a mapping of arrays or a data frame, got {type(source).__name__}.")
    header = list(names or (source.columns if hasattr(source, "columns") else source.keys()))
    collector = Collector(header, request.select(header), drop_bad_rows)
    arrays = [_column(source, header[index]) for index in collector.indices]
    rows = max(array.size for array in arrays)
    if any(array.size not in (1, rows) for array in arrays):
        lengths = ", ".join(f"{header[i]!r} has {array.size}" for i, array in zip(collector.indices, arrays))
        raise InputError(f"The columns must have one length or be scalars: {lengths}.")
    arrays = [np.broadcast_to(array, rows) for array in arrays]
    if all(array.dtype.kind in "iuf" for array in arrays):
        for start in range(0, rows, _BLOCK):
            block = np.stack([array[start : start + _BLOCK] for array in arrays], axis=1, dtype=float)
            collector.add_block(block, range(start + 1, rows + 1))
    else:
        by_index = dict(zip(collector.indices, arrays))
        table = zip(*(by_index[i].tolist() if i in by_index else "." * rows for i in range(len(header))))
        mark = decimal_mark(cell for array in arrays for cell in array[:LOOKAHEAD].tolist())
        collector.add_rows(enumerate(table, 1), mark)
    return collector.finish()


def read_npz(path: Path, request: Request, drop_bad_rows: bool) -> RawTable:
    with zipfile.ZipFile(path) as archive:
        sizes = [member.file_size for member in archive.infolist()]
    require_memory(3.0 * sum(sizes), "This file", "Save only the columns of the shots.")
    with np.load(path, allow_pickle=False) as arrays:
        if HEADER in arrays:
            return read_arrays(read_archive(path, KIND, VERSION)[1] | {VERSION_COLUMN: VERSION}, request, drop_bad_rows)
        only = arrays[arrays.files[0]] if len(arrays.files) == 1 else None
        return read_arrays(only if only is not None and only.dtype.names else arrays, request, drop_bad_rows)
