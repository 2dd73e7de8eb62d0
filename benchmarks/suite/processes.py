"""Timing a command with all its workers, and keeping the machine busy meanwhile."""

import contextlib
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

_POLLING = 0.05  # seconds
# It spins until its input closes, so it ends with the benchmark even if that is killed.
_BUSY_PROCESS = """
import sys, threading
waiting = threading.Thread(target=sys.stdin.read)
waiting.start()
print(flush=True)
while waiting.is_alive():
    pass
"""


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


def cost_of(command, folder):
    """The seconds and GB of a command that must succeed. It writes to a new folder, so that no trial is reused."""
    with tempfile.TemporaryDirectory() as out:
        seconds, gigabytes, status = run_command([*command.split(), "--out", Path(out, "results")], folder)
    if status:
        raise RuntimeError(f"spintomo {command} failed.")
    return {"seconds": round(seconds, 2), "GB": round(gigabytes, 2)}


@contextlib.contextmanager
def busy_processes(count):
    command = [sys.executable, "-c", _BUSY_PROCESS]
    processes = [subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) for _ in range(count)]
    try:
        for process in processes:
            process.stdout.readline()
        yield
    finally:
        for process in processes:
            process.communicate()
