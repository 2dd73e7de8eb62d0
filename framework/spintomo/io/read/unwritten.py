"""The parts of an HDF5 array that were never written. HDF5 reads them as zeros, or as its fill value."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from spintomo.support.errors import InputError

_SAME_FILE = "."


def _require_the_sources(dataset: Any) -> None:
    """A virtual dataset only points to others."""
    import h5py

    mapped = 0
    for source in dataset.virtual_sources():
        own_file = Path(dataset.file.filename)
        path = own_file if source.file_name == _SAME_FILE else own_file.parent / source.file_name
        is_there = path.is_file()
        if is_there:
            with h5py.File(path, "r") as file:
                is_there = source.dset_name in file
        if not is_there:
            raise InputError(
                f"The array {dataset.name!r} points to {source.dset_name!r} in {source.file_name!r}, which is missing. "
                "Put that file beside this one."
            )
        mapped += source.vspace.get_select_npoints()
    if mapped < dataset.size:
        raise InputError(f"Parts of the array {dataset.name!r} point to no data. Read its source files in its place.")


def _in_missing_chunks(dataset: Any, indices: tuple[Any, ...]) -> np.ndarray | None:
    chunks_along = [math.ceil(length / chunk) for length, chunk in zip(dataset.shape, dataset.chunks)]
    written = dataset.id.get_num_chunks()
    if written >= math.prod(chunks_along):
        return None
    offsets: list[tuple[int, ...]] = []
    dataset.id.chunk_iter(lambda chunk: offsets.append(chunk.chunk_offset))
    is_missing = np.ones(chunks_along, bool)
    is_missing[tuple((np.reshape(offsets, (-1, dataset.ndim)) // dataset.chunks).astype(int).T)] = False
    chunk_of_index = []
    for index, length, chunk in zip(indices, dataset.shape, dataset.chunks):
        places = range(length)[index]
        chunk_of_index.append(np.atleast_1d(places) // chunk)
    return is_missing[np.ix_(*chunk_of_index)]


def _hold_the_fill_value(dataset: Any, values: np.ndarray) -> np.ndarray | None:
    """A fill value of zero cannot be told from a measured zero."""
    if values.dtype.kind not in "iuf" or not dataset.fillvalue:
        return None
    return values == dataset.fillvalue


def never_written(dataset: Any, indices: tuple[Any, ...], values: np.ndarray) -> np.ndarray | None:
    """A mask of the ``values`` that were read at these ``indices``; None if all were written."""
    if dataset.is_virtual:
        _require_the_sources(dataset)
        return None
    if dataset.chunks is None and not dataset.id.get_storage_size() and not dataset.external:
        return np.ones(values.shape, bool)
    is_missing = np.zeros(values.shape, bool)
    in_missing_chunks = None if dataset.chunks is None else _in_missing_chunks(dataset, indices)
    for mask in (in_missing_chunks, _hold_the_fill_value(dataset, values)):
        if mask is not None:
            is_missing |= mask.reshape(values.shape)
    return is_missing if is_missing.any() else None
