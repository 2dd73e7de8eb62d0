"""Timing a command with all its workers."""

import contextlib
import subprocess
import sys
import time

import psutil

_POLLING = 0.05  # seconds


def _resident_bytes(process):
    total = 0
    with contextlib.suppress(psutil.Error):
        for each in [process, *process.children(recursive=True)]:
            total += each.memory_info().rss
    return total


def run_command(arguments, folder):
    """The wall time in seconds, the largest sum of the memory of all its processes in GB, and the exit status."""
    start = time.perf_counter()
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    process = psutil.Popen([sys.executable, "-m", "spintomo", *map(str, arguments)], cwd=folder, **quiet)
    peak = 0
    while process.poll() is None:
        peak = max(peak, _resident_bytes(process))
        time.sleep(_POLLING)
    return time.perf_counter() - start, peak / 1e9, process.returncode
