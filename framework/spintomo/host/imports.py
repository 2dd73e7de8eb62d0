"""Whether the modules in memory are still those on disk.

Python does not record when it read a file. But a module that was absent at one look was imported after it, and
any module was imported after the process began. A file that last changed before then is the one that was read.
"""

import os
import sys
import time
from functools import cache
from importlib import metadata
from pathlib import Path
from types import ModuleType

_PROCESS = os.getpid()  # a forked child inherits its modules from this one
_seen: dict[str, ModuleType] = {}
_imported_after: dict[str, float | None] = {}  # by file; None stands for the start of the process
_last_look: float | None = None


def namespace_of(module: object) -> dict[str, object]:
    """A module's variables, read without waking one that loads lazily."""
    if not issubclass(type(module), ModuleType):
        return {}
    return object.__getattribute__(module, "__dict__")


@cache
def library_version(name: str) -> str:
    """Read once, because an upgrade does not reach a process that is running."""
    return getattr(sys.modules.get(name), "__version__", None) or metadata.version(name)


def note_imports() -> None:
    """Take a look at what is imported. It reads no file."""
    global _last_look, _seen
    now = time.time()
    modules = sys.modules.copy()
    newcomers = [module for name, module in modules.items() if _seen.get(name) is not module]
    for module in newcomers:
        file = namespace_of(module).get("__file__")
        if isinstance(file, str):
            _imported_after.setdefault(file, _last_look)
    _seen, _last_look = modules, now


def _process_start() -> float:
    import psutil

    try:
        start = psutil.Process(_PROCESS).create_time()
    except psutil.Error:
        return 0.0
    if sys.platform == "linux":  # psutil counts from a boot time that is rounded to whole seconds
        exact_boot_time = time.time() - time.clock_gettime(time.CLOCK_BOOTTIME)
        start += exact_boot_time - psutil.boot_time()
    return start


def changed_since(file: str, moment: float) -> bool:
    """Whether a file was written, replaced or removed at or after ``moment``."""
    try:
        status = Path(file).stat()
    except NotADirectoryError:  # it lies in a zip archive
        return changed_since(str(Path(file).parent), moment)
    except OSError:
        return True
    if sys.platform == "win32":  # there, st_ctime is the time of creation
        return max(status.st_mtime, status.st_ctime) >= moment
    return status.st_ctime >= moment  # unlike st_mtime, no copy or installer can set it back


def edited_after_import(location: Path) -> str | None:
    """An imported file, at or under ``location``, that may have changed since it was read."""
    note_imports()
    process_start = _process_start()
    single_file, folder_prefix = str(location), f"{location}{os.sep}"
    for file, moment in _imported_after.copy().items():
        is_inside = file == single_file or file.startswith(folder_prefix)
        if is_inside and changed_since(file, moment or process_start):
            return file
    return None
