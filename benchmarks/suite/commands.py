"""Whole commands, once their kernels are compiled. `asv continuous` runs them side by side with another version."""

import os
from pathlib import Path

import spintomo as st

from .processes import busy_processes, cost_of, run_command

RECONSTRUCT = "reconstruct {} --sigma-n 11 --hemisphere north"
PAPER_STATE = "--j 630 --shots 10080 --sigma-n 11 --state one-axis-twisted:twist=0.0041,dephasing=0.143"
COMMANDS = {
    "run paper-squeezing": "run paper-squeezing",
    "reconstruct": RECONSTRUCT.format("paper.csv"),
    "reconstruct, likelihood": RECONSTRUCT.format("paper.csv") + " --estimator likelihood",
    "reconstruct, ten times the axes": RECONSTRUCT.format("more_axes.csv"),
    "design for squeezing": f"design --objective squeezing {PAPER_STATE}",
    "score": f"score equator:axes=180 {PAPER_STATE}",
}
SCENARIOS = sorted(path.stem for path in (Path(__file__).parents[2] / "scenarios").glob("*.toml"))
SMALL_TRIALS = """
repeats = 3000
pictures = false
shots_per_axis = 20
state = { name = "one-axis-twisted", j = 5, twist = 0.1 }
layout = { name = "gauss-legendre", degree = 10 }
estimators = [{ name = "fbp" }]
checks = [{ name = "coverage" }]
"""


def write_inputs():
    run_command(["simulate", "paper-squeezing", "--out", "paper.csv"], ".")
    state = st.state_function("one-axis-twisted", twist=0.0041, dephasing=0.143)
    noise = st.Noise(sigma_atoms=45, sigma_n=11, phase_noise=0.143)
    st.write_shots(st.simulate(state, st.make_layout("equator", axes=1800), 6, noise, seed=1, j=630), "more_axes.csv")


class Commands:
    """The better of two runs, and a third beside a busy process on every core, where twice as long is fair."""

    params = (list(COMMANDS), ["seconds", "GB", "slowdown on a busy machine"])
    param_names, timeout = ("command", "quantity"), 900

    def setup_cache(self):
        write_inputs()
        found = {}
        for name, command in COMMANDS.items():
            idle = min((cost_of(command, ".") for _ in range(2)), key=lambda cost: cost["seconds"])
            with busy_processes(os.cpu_count()):
                slowdown = cost_of(command, ".")["seconds"] / idle["seconds"]
            found[name] = idle | {"slowdown on a busy machine": round(slowdown, 1)}
        return found

    def track_command(self, found, name, quantity):
        return found[name][quantity]


class BundledScenarios:
    """On all cores. Every check must pass. The memory is the sum over the command and its workers."""

    params = (SCENARIOS, ["seconds", "GB"])
    param_names, timeout = ("scenario", "quantity"), 7200

    def setup_cache(self):
        return {name: cost_of(f"run {name}", ".") for name in SCENARIOS}

    def track_scenario(self, found, name, quantity):
        return found[name][quantity]


class TwoWorkers:
    """The gain over one worker, for 3,000 small trials and their check."""

    timeout = 900

    def track_gain(self):
        Path("small_trials.toml").write_text(SMALL_TRIALS)
        one, two = (cost_of(f"run small_trials.toml --workers {count}", ".")["seconds"] for count in (1, 2))
        return round(one / two, 2)
