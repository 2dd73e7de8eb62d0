"""Each command on an idle machine, and beside a busy process on every core.

python benchmarks/busy_machine.py [NAME...]

Start it on a quiet machine. The exit status is 1 if a command slows down by more than the allowed factor.
"""

import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from spintomo import kernels

ALLOWED_SLOWDOWN = 3  # a fair share of the cores gives about 2
PAPER_SHOTS = "run.csv --sigma-n 11 --hemisphere north"
PAPER_STATE = "--j 630 --shots 10080 --sigma-n 11 --state one-axis-twisted:twist=0.0041,dephasing=0.143"

# {new} stands for a path that no run has used, so that no stored trial is reused.
COMMANDS = {
    "scenarios": "scenarios",
    "plugins": "plugins",
    "simulate": "simulate paper-squeezing --out {new}.csv",
    "reconstruct": f"reconstruct {PAPER_SHOTS} --out {{new}}",
    "reconstruct-likelihood": f"reconstruct {PAPER_SHOTS} --estimator likelihood --out {{new}}",
    "run": "run paper-squeezing --out {new}",
    "report": "report study",
    "design": "design --j 4.5 --axes 30 --shots 3000 --out {new}",
    "design-squeezing": f"design --objective squeezing {PAPER_STATE} --out {{new}}",
    "score": f"score equator:axes=180 {PAPER_STATE} --out {{new}}",
}
PREPARATIONS = {
    "reconstruct": "simulate paper-squeezing --out run.csv",
    "reconstruct-likelihood": "simulate paper-squeezing --out run.csv",
    "report": "run paper-squeezing --out study",
}
# It spins until its input closes, so it ends with this script even if that is killed.
BUSY_PROCESS = """
import sys, threading
waiting = threading.Thread(target=sys.stdin.read)
waiting.start()
print(flush=True)
while waiting.is_alive():
    pass
"""


@contextmanager
def busy_processes(count: int) -> Iterator[None]:
    command = [sys.executable, "-c", BUSY_PROCESS]
    processes = [subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) for _ in range(count)]
    try:
        for process in processes:
            process.stdout.readline()
        yield
    finally:
        for process in processes:
            process.communicate()


def seconds_for(command: str, folder: Path) -> float:
    start = time.perf_counter()
    subprocess.run(
        [sys.executable, "-m", "spintomo", *command.split()], cwd=folder, stdout=subprocess.DEVNULL, check=True
    )
    return time.perf_counter() - start


def idle_and_busy_seconds(name: str, cores: int) -> tuple[float, float]:
    command = COMMANDS[name]
    with TemporaryDirectory() as temporary:
        folder = Path(temporary)
        if name in PREPARATIONS:
            seconds_for(PREPARATIONS[name], folder)
        seconds_for(command.format(new="compiling"), folder)
        idle = seconds_for(command.format(new="idle"), folder)
        with busy_processes(cores):
            busy = seconds_for(command.format(new="busy"), folder)
    return idle, busy


def main(names: list[str]) -> int:
    if not set(names) <= COMMANDS.keys():
        sys.exit(f"Choose from {', '.join(COMMANDS)}.")
    cores = kernels.thread_count()
    print(f"| Command | Idle, s | Beside {cores} busy processes, s | Ratio |\n|---|---|---|---|")
    ratios = []
    for name in names:
        idle, busy = idle_and_busy_seconds(name, cores)
        ratios.append(busy / idle)
        print(f"| `{name}` | {idle:.1f} | {busy:.1f} | {busy / idle:.1f} |", flush=True)
    return 0 if max(ratios) <= ALLOWED_SLOWDOWN else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:] or list(COMMANDS)))
