"""Versioned npz archives: plain arrays and one JSON header, with nothing pickled."""

import json
import zipfile
import zlib
from pathlib import Path
from typing import IO, Any

import numpy as np

from spintomo.io.write.files import to_json
from spintomo.support.errors import InputError

HEADER = "spintomo"
_WORTH_COMPRESSING = 1000  # numbers
_DENSE = 0.7  # share of them that are not zero
UNREADABLE = (OSError, ValueError, KeyError, TypeError, EOFError, AttributeError, zipfile.BadZipFile, zlib.error)


def check_version(found: object, supported: int, what: str) -> None:
    """Refuse a stored format that this release cannot know."""
    if isinstance(found, str):
        raise InputError(f"{what} gives its format version as the text {found!r}. Write a number, without quotes.")
    if found not in range(1, supported + 1):
        raise InputError(
            f"{what} has format version {found!r}, and this spintomo reads up to {supported}. Upgrade spintomo."
        )


def _is_sparse(array: np.ndarray) -> bool:
    """Zeros and masks shrink to nothing. Other numbers would only cost time."""
    if array.size <= _WORTH_COMPRESSING:
        return False
    return bool(array.dtype == bool or np.count_nonzero(array) < _DENSE * array.size)


def write_archive(file: IO[bytes], kind: str, version: int, header: dict[str, Any], arrays: dict[str, Any]) -> None:
    """Write the header, and those of the arrays that are not None."""
    text = to_json({"format": kind, "format_version": version, **header})
    present: dict[str, Any] = {name: array for name, array in arrays.items() if array is not None}
    present[HEADER] = np.frombuffer(text.encode(), np.uint8)
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, array in present.items():
            archive.compression = zipfile.ZIP_DEFLATED if _is_sparse(array) else zipfile.ZIP_STORED
            with archive.open(f"{name}.npy", "w", force_zip64=True) as entry:
                np.lib.format.write_array(entry, np.asanyarray(array), allow_pickle=False)


def read_archive(file: Path | IO[bytes], kind: str, version: int) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    """The header and the arrays. Raises one of UNREADABLE for anything but an archive of this kind."""
    with np.load(file, allow_pickle=False) as archive:
        header = json.loads(archive[HEADER].tobytes())
        if header["format"] != kind:
            raise ValueError(f"it holds {header['format']}")
        check_version(header["format_version"], version, f"This {kind} file")
        return header, {name: archive[name] for name in archive.files if name != HEADER}


def holds(path: Path, kind: str) -> bool:
    """Whether ``path`` is an archive of this kind."""
    try:
        with np.load(path, allow_pickle=False) as archive:
            return bool(json.loads(archive[HEADER].tobytes())["format"] == kind)
    except UNREADABLE:
        return False
