"""Files that hold arrays by name: npz and npy here, beside HDF5 and MATLAB. Sizes are checked before any is loaded."""

import zipfile
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path
from typing import Any

import numpy as np

from spintomo.io.formats.archive import HEADER, read_archive
from spintomo.io.formats.shots import KIND, VERSION, VERSION_COLUMN
from spintomo.support.errors import InputError
from spintomo.support.limits import require_memory

from .hdf5 import COPIES, Visit, open_hdf5
from .matlab import load_matlab, open_matlab_7_3
from .signatures import first_bytes, is_hdf5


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
    require_memory(COPIES * unpacked_size, "This file", "Save only the columns of the shots.")
    with np.load(path, allow_pickle=False) as arrays:
        if HEADER in arrays:
            _, columns = read_archive(path, KIND, VERSION)
            yield columns | {VERSION_COLUMN: VERSION}
        else:
            yield _Arrays(arrays)


def zip_members(path: Path) -> list[str]:
    """None for a file that is no zip archive."""
    if not first_bytes(path).startswith(b"PK\x03\x04"):
        return []
    with zipfile.ZipFile(path) as archive:
        return [name for name in archive.namelist() if not name.endswith("/") and not name.startswith("__MACOSX")]


def names_in_npz(path: Path) -> list[str]:
    members = zip_members(path)
    return [name.removesuffix(".npy") for name in members] if all(name.endswith(".npy") for name in members) else []


def container_in(path: Path, visit: Visit) -> AbstractContextManager[Any] | None:
    """None for a file that is no container."""
    start = first_bytes(path)
    if start.startswith(b"MATLAB 7.3"):
        return open_matlab_7_3(path, visit)
    if start.startswith(b"MATLAB 5.0"):
        return nullcontext(load_matlab(path))
    if start.startswith(b"\x93NUMPY"):
        return nullcontext(load_npy(path))
    if names_in_npz(path):
        return open_npz(path)
    return open_hdf5(path, visit) if is_hdf5(path) else None


def open_container(path: Path) -> AbstractContextManager[Any]:
    container = container_in(path, Visit())
    if container is None:
        raise InputError("This is no HDF5, MATLAB or npz file. Save the arrays in one of those.")
    return container
