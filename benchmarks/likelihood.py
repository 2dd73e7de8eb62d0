"""The fidelity and time of `likelihood` with default settings: python benchmarks/likelihood.py"""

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


def row(title, make, noise, runs, j=630, layout=EQUATOR, shots_per_axis=56, options=NORTH):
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
    figures = f"{fidelity.mean():.3f} | {fidelity.min():.3f} | {np.sqrt(np.mean(miss**2)):.2f} | {seconds.mean():.0f}"
    print(f"| {title} | {runs} | {figures} |", flush=True)


if __name__ == "__main__":
    print(
        "| State and noise | Runs | Mean | Lowest | Smallest variance, rms error in dB | Seconds |\n" + "|---" * 6 + "|"
    )
    row("Paper-sized, 10,080 shots, σ_N = 11", PAPER, COUNTING, 20)
    row("The same, with all the noise of `paper-squeezing`", PAPER, st.Noise(11, 0, 0, PHASE, 45), 4)
    row("The first, with `strength=0`", PAPER, COUNTING, 1, options=NORTH | {"strength": 0})
    for n in (1, 3):
        row(f"Dicke, j − m = {n}, σ_N = 5", st.state_function("dicke", excitations=n).make, st.Noise(sigma_n=5), 3)
    row("A mixture of three coherent states, σ_N = 11", three_peaks, COUNTING, 3)
    sphere = st.make_layout("fibonacci", axes=1000)
    row("Cat, j = 25, 10⁵ shots over the sphere", st.state_function("cat").make, st.Noise(), 3, 25, sphere, 100, {})
    misread = st.Noise(effects=[st.make_effect("misread", up=0.05, down=0.05)])
    sphere = st.make_layout("fibonacci", axes=100)
    row("Cat, j = 4, 30,000 shots, 5% misread", st.state_function("cat").make, misread, 20, 4, sphere, 300, {})
