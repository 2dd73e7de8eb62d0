"""Telling a file's format from its first bytes."""

from pathlib import Path

_SAMPLE = 256  # bytes
_HDF5 = b"\x89HDF\r\n\x1a\n"
_SMALLEST_USER_BLOCK = 512  # bytes; larger ones double it


def first_bytes(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(_SAMPLE)


def is_hdf5(path: Path) -> bool:
    """Its signature stands at the start, or behind a block that is left to the user."""
    size = path.stat().st_size
    offset = 0
    with path.open("rb") as file:
        while offset < size:
            file.seek(offset)
            if file.read(len(_HDF5)) == _HDF5:
                return True
            offset = max(2 * offset, _SMALLEST_USER_BLOCK)
    return False
