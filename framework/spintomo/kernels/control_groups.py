"""What Linux's control groups allow this process, as in a container or a batch job.

A group is bound by its own limits and by those of every group above it. Where there are no groups,
or their files cannot be read, there is no limit.
"""

import math
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import NamedTuple

PROCESS = Path("/proc/self")


class _MemoryFiles(NamedTuple):
    limit: str
    usage: str
    page_cache: tuple[str, ...]  # the entries of memory.stat that the kernel reclaims when memory is short


_MEMORY_FILES = {
    1: _MemoryFiles("memory.limit_in_bytes", "memory.usage_in_bytes", ("total_active_file", "total_inactive_file")),
    2: _MemoryFiles("memory.max", "memory.current", ("active_file", "inactive_file")),
}


def _lines(path: Path) -> list[str]:
    try:
        return path.read_text(encoding="utf-8", errors="surrogateescape").splitlines()
    except OSError:
        return []


def _own_group(controller: str) -> tuple[int, PurePosixPath] | None:
    """The version of the hierarchy that has this controller, and the path of our group in it."""
    unified = None
    for line in _lines(PROCESS / "cgroup"):
        _, controllers, path = line.split(":", 2)
        if controller in controllers.split(","):
            return 1, PurePosixPath(path)
        if not controllers:
            unified = 2, PurePosixPath(path)
    return unified


def _mounts(controller: str, version: int) -> list[tuple[PurePosixPath, Path]]:
    """For each mount of the hierarchy: the group at its top, and its folder. See proc_pid_mountinfo(5)."""
    mounts = []
    for line in _lines(PROCESS / "mountinfo"):
        place, _, description = line.partition(" - ")
        file_system = description.split(" ")[0]
        options = description.split(" ")[-1].split(",")
        is_version_1 = file_system == "cgroup" and controller in options
        is_version_2 = file_system == "cgroup2"
        if (version == 1 and is_version_1) or (version == 2 and is_version_2):
            top_group, folder = (field.replace(r"\040", " ") for field in place.split(" ")[3:5])
            mounts.append((PurePosixPath(top_group), Path(folder)))
    return mounts


def _binding_groups(controller: str) -> list[tuple[int, Path]]:
    """The version and the folder of our group, and of each visible group above it."""
    own_group = _own_group(controller)
    if own_group is None:
        return []
    version, path = own_group
    groups = []
    for top_group, folder in _mounts(controller, version):
        if path.is_relative_to(top_group):
            below_top = path.relative_to(top_group)
            groups += [(version, folder / level) for level in (below_top, *below_top.parents)]
    return groups


def _page_cache(folder: Path, entries: tuple[str, ...]) -> int:
    size = 0
    for line in _lines(folder / "memory.stat"):
        name, _, value = line.partition(" ")
        if name in entries:
            size += int(value)
    return size


def _memory_left_in(folder: Path, files: _MemoryFiles) -> float:
    try:
        limit = int((folder / files.limit).read_text())
    except (OSError, ValueError):  # no limit is written as "max"
        return math.inf
    used = 0
    with suppress(OSError, ValueError):
        used = int((folder / files.usage).read_text()) - _page_cache(folder, files.page_cache)
    return max(0, limit - max(0, used))


def memory_left() -> float:
    """The bytes that may still be allocated; infinite if there is no limit."""
    left = [_memory_left_in(folder, _MEMORY_FILES[version]) for version, folder in _binding_groups("memory")]
    return min(left, default=math.inf)


def _cpu_quota_in(folder: Path, version: int) -> float:
    try:
        if version == 1:
            quota = (folder / "cpu.cfs_quota_us").read_text()
            period = (folder / "cpu.cfs_period_us").read_text()
        else:
            quota, period = (folder / "cpu.max").read_text().split()
        cores = int(quota) / int(period)
    except (OSError, ValueError):  # version 2 writes no quota as "max"
        return math.inf
    return cores if cores > 0 else math.inf  # version 1 writes it as -1


def cpu_quota() -> float:
    """How many cores' worth of time may be used; infinite if there is no quota."""
    quotas = [_cpu_quota_in(folder, version) for version, folder in _binding_groups("cpu")]
    return min(quotas, default=math.inf)
