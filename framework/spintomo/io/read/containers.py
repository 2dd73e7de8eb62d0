"""HDF5, MATLAB, npz and npy files, as nested mappings of arrays. The size of each is checked before it is loaded."""

import math
import struct
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np

from spintomo.io.formats.archive import HEADER, read_archive
from spintomo.io.formats.shots import KIND, VERSION, VERSION_COLUMN
from spintomo.support.errors import InputError
from spintomo.support.limits import check_rows, require_memory

_COPIES = 3.0  # of a file's arrays that are held at once
_REMEDY = "Save only the shots, or select a part."
_MATLAB_HEADER = 128  # bytes
_MATLAB_COMPRESSED = 15  # the type of a variable that is deflated
_MATLAB_TAG = 8  # bytes: a type and a size
_ENOUGH_TO_INFLATE_A_TAG = 1024  # bytes
_DEEPEST = 20  # levels of groups; a link may lead in a circle


class Dataset:
    """An array in an HDF5 file, which is read when it is used. MATLAB stores its arrays transposed."""

    def __init__(self, stored: Any, is_matlab: bool) -> None:
        self._stored = stored
        self._is_matlab = is_matlab
        shape = stored.shape or ()
        self.shape: tuple[int, ...] = shape[::-1] if is_matlab else shape
        self.dtype = stored.dtype
        self.attributes = _attributes(stored)
        unit = self.attributes.get("units", self.attributes.get("unit"))
        self.unit = None if unit is None else str(unit)

    def __array__(self, dtype: Any = None, copy: Any = None) -> np.ndarray:
        array = self._load(())
        return array.T if self._is_matlab else array

    def __getitem__(self, index: Any) -> np.ndarray:
        if isinstance(index, str):
            return self._load(())[index]
        first, *rest = index if isinstance(index, tuple) else (index,)
        if isinstance(first, int) and not self._is_matlab:  # one block of a file that is too large as a whole
            return self._load((first,))[tuple(rest)]
        return np.asarray(self)[index]

    def _load(self, leading: tuple[int, ...]) -> np.ndarray:
        size = math.prod(self.shape[len(leading) :])
        check_rows(size, f"The array {self._stored.name!r}", _REMEDY)
        require_memory(_COPIES * size * self.dtype.itemsize, f"The array {self._stored.name!r}", _REMEDY)
        return _decoded(self._stored[leading])


def _decoded(values: Any) -> np.ndarray:
    array = np.asarray(values)
    if array.dtype.kind in "OS" and all(isinstance(item, bytes | str) for item in array.flat):
        texts = [item.decode(errors="replace") if isinstance(item, bytes) else item for item in array.flat]
        return np.array(texts).reshape(array.shape)
    return array


def _attributes(stored: Any) -> dict[str, np.ndarray]:
    return {name: _decoded(value) for name, value in stored.attrs.items() if not name.startswith(("MATLAB", "H5"))}


def _hdf5_group(group: Any, is_matlab: bool, depth: int = 0) -> dict[str, Any]:
    """Its attributes count as members. Links to other files are not followed."""
    import h5py

    members: dict[str, Any] = dict(_attributes(group))
    for name in group:
        if isinstance(group.get(name, getlink=True), h5py.ExternalLink):
            members[name] = "a link to another file"
            continue
        member = group.get(name)
        if isinstance(member, h5py.Dataset):
            members[name] = Dataset(member, is_matlab)
        elif isinstance(member, h5py.Group) and not name.startswith("#") and depth < _DEEPEST:
            is_ancestor = any(member == group.file[str(above)] for above in PurePosixPath(group.name, name).parents)
            members[name] = "a link to a group above" if is_ancestor else _hdf5_group(member, is_matlab, depth + 1)
    return members


def with_attributes(source: Any) -> Any:
    """A group that the user opened with h5py is read as it would be from its file."""
    is_group = type(source).__module__.startswith("h5py") and isinstance(source, Mapping)
    return _hdf5_group(source, is_matlab=False) if is_group else source


@contextmanager
def open_hdf5(path: Path, is_matlab: bool) -> Iterator[Mapping[str, Any]]:
    import h5py

    with h5py.File(path, "r") as file:
        yield _hdf5_group(file, is_matlab)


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
    """Formats up to 7. Structures become mappings, and cell arrays lists."""
    from scipy.io import loadmat

    require_memory(_COPIES * _unpacked_size_of_matlab(path), "This file", _REMEDY)
    variables = loadmat(path, simplify_cells=True, appendmat=False)
    if any(type(value).__name__ == "MatlabOpaque" for value in variables.values()):
        raise InputError(
            "The file holds an object, such as a table or a string array, that only MATLAB can read. "
            "Save table2struct(T, 'ToScalar', true) in its place, or use writetable."
        )
    return {name: value for name, value in variables.items() if not name.startswith("__")}


def _pickled() -> InputError:
    return InputError(
        "The file holds pickled Python objects, which could run code and are not loaded. If you trust it, load it "
        "with numpy.load(path, allow_pickle=True) and pass its content to read_shots."
    )


def load_npy(path: Path) -> np.ndarray:
    try:
        return np.load(path, mmap_mode="r", allow_pickle=False)
    except ValueError as error:
        if "Python objects" in str(error):
            raise _pickled() from None
        raise


class _Arrays(Mapping[str, np.ndarray]):
    """The arrays of an npz file, each loaded once it is used."""

    def __init__(self, archive: Any) -> None:
        self._archive = archive
        self._loaded: dict[str, Any] = {}

    def __iter__(self) -> Iterator[str]:
        return iter(self._archive.files)

    def __len__(self) -> int:
        return len(self._archive.files)

    def __getitem__(self, name: str) -> Any:
        if name not in self._loaded:
            self._loaded[name] = self._load(name)
        return self._loaded[name]

    def _load(self, name: str) -> Any:
        try:
            return self._archive[name]
        except ValueError as error:
            if "allow_pickle" in str(error):
                return "pickled Python objects, which are not loaded"
            raise


@contextmanager
def open_npz(path: Path) -> Iterator[Mapping[str, Any]]:
    with zipfile.ZipFile(path) as archive:
        unpacked_size = sum(member.file_size for member in archive.infolist())
    require_memory(_COPIES * unpacked_size, "This file", "Save only the columns of the shots.")
    with np.load(path, allow_pickle=False) as arrays:
        if HEADER in arrays:
            _, columns = read_archive(path, KIND, VERSION)
            yield columns | {VERSION_COLUMN: VERSION}
        else:
            yield _Arrays(arrays)
