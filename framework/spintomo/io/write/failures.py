"""Why a write failed, in words, with a remedy that fits the cause."""

import errno
import os
from pathlib import Path

from spintomo.support.errors import InputError

_FREE_SPACE = "Free some space or choose another place, then try again."
_CLOSE_IT = "It is open in another program, such as Excel. Close it there, then try again."
_CLOSE_IT_OR_MOVE = (
    "If it is open in another program, such as Excel, close it there. Otherwise choose a place where you may write."
)
_NOT_PERMITTED = "Choose a place where you may write."
_ANOTHER_PLACE = "Choose another name or place."

_WINDOWS_SHARING_VIOLATIONS = (32, 33)
_REMEDY_BY_ERRNO = {
    errno.ENOSPC: _FREE_SPACE,
    errno.EDQUOT: _FREE_SPACE,
    errno.EFBIG: _FREE_SPACE,
    errno.EACCES: _NOT_PERMITTED,
    errno.EPERM: _NOT_PERMITTED,
    errno.EROFS: _NOT_PERMITTED,
    errno.ENAMETOOLONG: "Choose a shorter name.",
}
_REMEDY_BY_SQLITE_ERROR = {
    "SQLITE_FULL": _FREE_SPACE,
    "SQLITE_IOERR": _FREE_SPACE,  # which is how SQLite reports an exhausted quota
    "SQLITE_BUSY": "It is open in another program. Close it there, then try again.",
    "SQLITE_READONLY": _NOT_PERMITTED,
    "SQLITE_CANTOPEN": _NOT_PERMITTED,
}


def _file_in_the_way(path: Path, error: Exception) -> Path | None:
    """The file that stands where a folder is needed, if that is the cause."""
    if not isinstance(error, FileExistsError | NotADirectoryError | FileNotFoundError):
        return None
    for candidate in (*reversed(path.parents), path):
        if os.path.isfile(candidate):  # noqa: PTH113 (Path.is_file can raise)
            return candidate
    return None


def _remedy(path: Path, error: Exception) -> str:
    if getattr(error, "winerror", None) in _WINDOWS_SHARING_VIOLATIONS:
        return _CLOSE_IT
    # Windows reports most attempts on a file that is open elsewhere as a mere lack of permission.
    if isinstance(error, PermissionError) and os.path.isfile(path):  # noqa: PTH113
        return _CLOSE_IT_OR_MOVE
    if isinstance(error, OSError):
        return _REMEDY_BY_ERRNO.get(error.errno or 0, _ANOTHER_PLACE)
    for name, remedy in _REMEDY_BY_SQLITE_ERROR.items():
        if getattr(error, "sqlite_errorname", "").startswith(name):
            return remedy
    return _ANOTHER_PLACE


def write_error(path: Path, error: Exception) -> InputError:
    """The error to raise when the system or SQLite has refused to write ``path``."""
    obstacle = _file_in_the_way(path, error)
    if obstacle is not None:
        return InputError(f"Cannot write {path}: {obstacle} is a file, not a folder. Name a folder, new or existing.")
    reason = getattr(error, "strerror", None) or error
    return InputError(f"Cannot write {path}: {reason}. {_remedy(path, error)}")
