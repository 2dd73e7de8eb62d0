"""The fidelity and the time of `likelihood` with its default settings."""

import time

import numpy as np

import spintomo as st
from spintomo.plugin import Mixture

PHASE = np.radians(8.2)
PAPER = st.state_function("one-axis-twisted", twist=0.0041, dephasing=PHASE).make
EQUATOR, NORTH = st.make_layout("equator", axes=180), {"hemisphere": "north"}
COUNTING = st.Noise(sigma_n=11)


def three_peaks(j):
    parts = (st.state_function("coherent", theta=0.15, phi=phi).make(j).factor for phi in (0.3, 2.0, 3.4))
    return Mixture(np.hstack(list(parts)))


def measured(make, noise, runs, j=630, layout=EQUATOR, shots_per_axis=56, options=NORTH):
    truth, found = make(j), []
    true_variance = np.linalg.eigvalsh(st.Multipoles.from_state(truth, 2).moments(j).covariance[:2, :2])[0]
    for seed in range(runs):
        shots = st.simulate(make, layout, shots_per_axis, noise, seed, j=j)
        start = time.perf_counter()
        estimate = st.reconstruct(shots, "likelihood", noise=noise, **options)
        seconds = time.perf_counter() - start
        variance = np.linalg.eigvalsh(estimate.moments().covariance[:2, :2])[0]
        found.append([st.fidelity(estimate, truth), 10 * np.log10(variance / true_variance), seconds])
    fidelity, miss, seconds = np.transpose(found)
    return fidelity.mean(), fidelity.min(), np.sqrt(np.mean(miss**2)), np.median(seconds)


def excited(excitations):
    return measured(st.state_function("dicke", excitations=excitations).make, st.Noise(sigma_n=5), 3)


def cat(j, noise, runs, axes, shots_per_axis):
    layout = st.make_layout("fibonacci", axes=axes)
    return measured(st.state_function("cat").make, noise, runs, j, layout, shots_per_axis, {})


CASES = {
    "paper-sized": lambda: measured(PAPER, COUNTING, 20),
    "paper-sized, all the noise": lambda: measured(PAPER, st.Noise(11, 0, 0, PHASE, 45), 4),
    "paper-sized, strength=0": lambda: measured(PAPER, COUNTING, 1, options=NORTH | {"strength": 0}),
    "one excitation": lambda: excited(1),
    "three excitations": lambda: excited(3),
    "three coherent states": lambda: measured(three_peaks, COUNTING, 3),
    "cat of 50 atoms": lambda: cat(25, st.Noise(), 3, 1000, 100),
    "cat of 8, misread": lambda: cat(
        4, st.Noise(effects=[st.make_effect("misread", up=0.05, down=0.05)]), 20, 100, 300
    ),
}


class LikelihoodFits:
    params = (list(CASES), ["mean fidelity", "lowest fidelity", "rms error of the squeezing, dB", "seconds"])
    param_names, timeout = ("case", "quantity"), 900

    def setup_cache(self):
        return {name: dict(zip(self.params[1], measure())) for name, measure in CASES.items()}

    def track_fit(self, found, name, quantity):
        return found[name][quantity]
