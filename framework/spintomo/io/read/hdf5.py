"""HDF5 files, and with them netCDF 4 and MATLAB 7.3, as nested mappings of arrays that are read once they are used."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np

from spintomo.support.errors import InputError
from spintomo.support.limits import check_rows, require_memory
from spintomo.support.notes import warning

from . import conventions
from .signatures import is_hdf5
from .unwritten import never_written

COPIES = 3.0  # of a file's arrays that are held at once
REMEDY = "Save only the shots, or select a part."
_DEEPEST = 20  # levels of groups; a link may lead in a circle
_ONLY_A_DIMENSION = "This is a netCDF dimension but not a netCDF variable"


@dataclass
class Visit:
    """One reading of a file. The arrays that are loaded add their ``notes``."""

    is_matlab: bool = False
    angles_have_a_unit: bool = False
    notes: list[str] = field(default_factory=list)


def _texts_decoded(values: Any) -> np.ndarray:
    array = np.asarray(values)
    if array.dtype.kind in "OS" and all(isinstance(item, bytes | str) for item in array.flat):
        texts = [item.decode(errors="replace") if isinstance(item, bytes) else item for item in array.flat]
        return np.array(texts).reshape(array.shape)
    return array


def _attributes(stored: Any) -> dict[str, np.ndarray]:
    own = [name for name in stored.attrs if not name.startswith(("MATLAB", "H5", "_NC", "_Netcdf", "Python."))]
    return {name: _texts_decoded(stored.attrs[name]) for name in own if not name.endswith("_LIST")}


def _is_plain(index: object) -> bool:
    """Whether HDF5 can apply it while it reads."""
    return isinstance(index, int) or (isinstance(index, slice) and (index.step or 1) > 0)


class LoadedArray:
    """Values with the unit and the names of the dimensions that their file gave them."""

    def __init__(self, values: np.ndarray, unit: str | None, dims: tuple[str, ...] | None) -> None:
        self._values = values
        self.shape = values.shape
        self.unit = unit
        self.dims = dims

    def __array__(self, dtype: Any = None, copy: Any = None) -> np.ndarray:
        return self._values


class Dataset:
    """An array in an HDF5 file. MATLAB stores its arrays transposed."""

    def __init__(self, stored: Any, visit: Visit) -> None:
        self._stored = stored
        self._visit = visit
        self._name = stored.name.lstrip("/")
        shape = (0,) if stored.shape is None or "MATLAB_empty" in stored.attrs else stored.shape
        self.shape: tuple[int, ...] = shape[::-1] if visit.is_matlab else shape
        self.dtype = stored.dtype
        self.attributes = _attributes(stored)
        self.unit = conventions.unit_of(self.attributes)
        self.never_written: np.ndarray | None = None  # a mask of what was loaded last, where it holds NaN

    @cached_property
    def dims(self) -> tuple[str, ...] | None:
        """The names of its dimensions, if it gives all of them."""
        if self._stored.is_scale and len(self.shape) == 1:
            return (PurePosixPath(self._name).name,)
        names = [PurePosixPath(each[0].name).name if len(each) else each.label for each in self._stored.dims]
        return tuple(names) if names and all(names) else None

    def loaded(self) -> LoadedArray:
        return LoadedArray(np.asarray(self), self.unit, self.dims)

    def __array__(self, dtype: Any = None, copy: Any = None) -> np.ndarray:
        return self[()]

    def __getitem__(self, index: Any) -> np.ndarray:
        """Only the part that is asked for is read, so the whole may be larger than any limit."""
        if isinstance(index, str):
            return self[()][index]
        indices = index if isinstance(index, tuple) else (index,)
        if not all(map(_is_plain, indices)):
            first, *rest = indices
            if isinstance(first, int):
                return self[first][tuple(rest)]
            return self[()][index]
        indices += (slice(None),) * (len(self.shape) - len(indices))
        size = np.broadcast_to(False, self.shape)[indices].size
        check_rows(size, f"The array {self._stored.name!r}", REMEDY)
        require_memory(COPIES * size * self.dtype.itemsize, f"The array {self._stored.name!r}", REMEDY)
        if not math.prod(self.shape):
            return np.zeros(self.shape)[indices]
        return self._load(indices[::-1]).T if self._visit.is_matlab else self._load(indices)

    def _load(self, indices: tuple[Any, ...]) -> np.ndarray:
        conventions.refuse_a_display_scale(
            self._name, self.attributes, angles_have_a_unit=self._visit.angles_have_a_unit
        )
        self._visit.notes += conventions.notes_on_unknown_attributes(self._name, self.attributes)
        stored = _texts_decoded(self._stored[indices])
        values = conventions.decoded(self._name, stored, self.attributes)
        is_missing = never_written(self._stored, indices, stored)
        if is_missing is None:
            return values
        fault = f"{is_missing.sum():,} of the {is_missing.size:,} values of {self._name!r} were never written"
        if values.dtype.kind not in "biuf" or is_missing.all():
            raise InputError(f"{fault}, as when a run is cut short. Select the part that was measured with --select.")
        self._visit.notes.append(warning(f"{fault}, and are left out."))
        self.never_written = is_missing.T if self._visit.is_matlab else is_missing
        return np.where(is_missing, np.nan, values)


def group_members(group: Any, visit: Visit, depth: int = 0) -> dict[str, Any]:
    """Its attributes count as members. Links to other files are not followed."""
    import h5py

    members: dict[str, Any] = dict(_attributes(group))
    for name in group:
        if isinstance(group.get(name, getlink=True), h5py.ExternalLink):
            members[name] = "a link to another file"
            continue
        member = group.get(name)
        if isinstance(member, h5py.Dataset):
            dataset = Dataset(member, visit)
            if not str(dataset.attributes.get("NAME", "")).startswith(_ONLY_A_DIMENSION):
                members[name] = dataset
        elif isinstance(member, h5py.Group) and not name.startswith("#") and depth < _DEEPEST:
            is_ancestor = any(member == group.file[str(above)] for above in PurePosixPath(group.name, name).parents)
            members[name] = "a link to a group above" if is_ancestor else group_members(member, visit, depth + 1)
    return members


def with_attributes(source: Any, visit: Visit) -> Any:
    """A group or an array that the user opened with h5py is read as it would be from its file."""
    if not type(source).__module__.startswith("h5py"):
        return source
    return group_members(source, visit) if isinstance(source, Mapping) else Dataset(source, visit)


@contextmanager
def open_hdf5(path: Path, visit: Visit) -> Iterator[dict[str, Any]]:
    import h5py

    with h5py.File(path, "r") as file:
        yield group_members(file, visit)


@dataclass(frozen=True)
class Member:
    """A group, whose ``shape`` is None, or an array."""

    shape: tuple[int, ...] | None
    attributes: dict[str, Any]


@lru_cache(maxsize=1)  # each reader asks about the same file in turn
def _outline(path: Path, _version: tuple[int, int]) -> dict[str, Member]:
    if not is_hdf5(path):
        return {}
    import h5py

    with h5py.File(path, "r") as file:
        members = {"": Member(None, dict(file.attrs))}

        def add(name: str, member: Any) -> None:
            shape = (member.shape or ()) if isinstance(member, h5py.Dataset) else None
            members[name] = Member(shape, dict(member.attrs))

        file.visititems(add)
    return members


def outline_of(path: Path) -> dict[str, Member]:
    """Every member by its path, without any array's values. It is empty for a file of another format."""
    status = path.stat()
    return _outline(path, (status.st_mtime_ns, status.st_size))
