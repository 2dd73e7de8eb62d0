"""Settings for a process that is spintomo's own: a command, or a worker. A user's Python session keeps its own."""

import ctypes
import platform

OBJECTS_BETWEEN_COLLECTIONS = 30_000  # Python's default is 700
_KEPT_WHEN_FREE = -1, 128 * 2**20  # glibc's M_TRIM_THRESHOLD, and bytes
_LARGEST_FROM_THE_HEAP = -3, 32 * 2**20  # its M_MMAP_THRESHOLD


def reuse_freed_memory() -> None:
    """glibc returns each large array to the system, and the page faults of the next cost a tenth of a study."""
    if platform.system() != "Linux":
        return
    set_option = getattr(ctypes.CDLL(None), "mallopt", None)
    if set_option is not None:
        set_option(*_KEPT_WHEN_FREE)
        set_option(*_LARGEST_FROM_THE_HEAP)
