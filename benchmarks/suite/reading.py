"""Reading many small files, and `spintomo inspect`."""

import tempfile
import time
from pathlib import Path

import h5py
import numpy as np

import spintomo as st

from .processes import run_command

ATOMS = 40


def write_shot(path, phi, up):
    if path.suffix == ".csv":
        path.write_text(f"phi,n_up,n_down\n{phi},{up},{ATOMS - up}\n")
        return
    with h5py.File(path, "w") as file:
        file.create_group("globals").attrs["phi"] = phi
        file.create_group("results/count").attrs.update(N_up=up, N_down=ATOMS - up)
        file["images/raw"] = np.zeros((4, 4))


class SmallFiles:
    """One file for each shot."""

    params, param_names = ([".h5", ".csv"], [1000, 10_000]), ("format", "files")
    timeout = 300

    def track_seconds_to_read(self, suffix, files):
        rng = np.random.default_rng(0)
        with tempfile.TemporaryDirectory() as folder:
            paths = [Path(folder, f"{number:05}{suffix}") for number in range(files)]
            for number, path in enumerate(paths):
                write_shot(path, number % 12 * np.pi / 12, rng.binomial(ATOMS, 0.5))
            st.read_shots(paths[:2])  # which imports all that is needed
            start = time.perf_counter()
            st.read_shots(paths)
            return round(time.perf_counter() - start, 2)


class Inspect:
    def track_seconds_for_the_papers_shots(self):
        with tempfile.TemporaryDirectory() as folder:
            run_command(["simulate", "paper-squeezing", "--out", "run.csv"], folder)
            return round(min(run_command(["inspect", "run.csv"], folder)[0] for _ in range(5)), 2)
