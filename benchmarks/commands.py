"""Whole commands, side by side with another version of spintomo in one run.

    python benchmarks/commands.py OTHER_PYTHON [NAME...]

OTHER_PYTHON is the interpreter of an environment that holds the other version. Each command first runs once in
each, so that all kernels are compiled. The two then take turns, and the best of each is shown.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import spintomo as st

REPEATS = 3
RECONSTRUCT = "reconstruct {} --sigma-n 11 --hemisphere north"
COMMANDS = {
    "paper-squeezing": "run paper-squeezing",
    "reconstruct": RECONSTRUCT.format("paper.csv"),
    "likelihood": RECONSTRUCT.format("paper.csv") + " --estimator likelihood",
    "more-axes": RECONSTRUCT.format("more_axes.csv"),
    "damping": "run damping --workers 1",
    "one-worker": "run small_trials.toml --workers 1",
    "two-workers": "run small_trials.toml --workers 2",
}
SMALL_TRIALS = """
repeats = 3000
pictures = false
shots_per_axis = 20
state = { name = "one-axis-twisted", j = 5, twist = 0.1 }
layout = { name = "gauss-legendre", degree = 10 }
estimators = [{ name = "fbp" }]
checks = [{ name = "coverage" }]
"""


@dataclass(frozen=True, order=True)
class Cost:
    seconds: float
    cpu_seconds: float
    gigabytes: float
    megabytes_written: float

    def __str__(self) -> str:
        time_taken = f"{self.seconds:6.2f} s {self.cpu_seconds:6.1f} CPU s"
        return f"{time_taken} {self.gigabytes:5.2f} GB {self.megabytes_written:6.1f} MB"


def cost_of(python: str, command: str) -> Cost:
    shutil.rmtree("out", ignore_errors=True)
    start = time.perf_counter()
    arguments = [python, "-m", "spintomo", *command.split(), "--out", "out"]
    with subprocess.Popen(arguments, stdout=subprocess.DEVNULL) as process:
        _, _, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - start
    assert Path("out/report.html").is_file(), command
    written = sum(path.stat().st_size for path in Path("out").iterdir())
    return Cost(seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1e6, written / 1e6)


def write_inputs() -> None:
    subprocess.run([sys.executable, "-m", "spintomo", "simulate", "paper-squeezing", "--out", "paper.csv"], check=True)
    state = st.state_function("one-axis-twisted", twist=0.0041, dephasing=0.143)
    noise = st.Noise(sigma_atoms=45, sigma_n=11, phase_noise=0.143)
    st.write_shots(st.simulate(state, st.make_layout("equator", axes=1800), 6, noise, seed=1, j=630), "more_axes.csv")
    Path("small_trials.toml").write_text(SMALL_TRIALS)


def main(other: str, names: list[str]) -> None:
    write_inputs()
    for name in names or COMMANDS:
        pythons = (other, sys.executable)
        is_long = name in ("damping", "one-worker", "two-workers")
        rounds = [[cost_of(python, COMMANDS[name]) for python in pythons] for _ in range(1 if is_long else REPEATS + 1)]
        theirs, ours = (min(costs) for costs in zip(*rounds))
        print(f"{name:16} other {theirs} | this {ours} | ratio {ours.seconds / theirs.seconds:.2f}", flush=True)


if __name__ == "__main__":
    other_python = shutil.which(sys.argv[1]) or sys.argv[1]
    other_python = str(Path(other_python).absolute())
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        main(other_python, sys.argv[2:])
