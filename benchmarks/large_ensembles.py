"""Pictures of localised states: their error, time and memory, each in a process of its own.

Run `python benchmarks/large_ensembles.py` on a quiet machine, twice if the kernels have yet to compile.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import spintomo as st

NARROW, WIDE, DIP = 10**-0.6, 10**1.2, np.radians(20)
UNEVEN = np.unique(np.r_[0:180:10, 10:31])
FIT = """
import sys, time, spintomo as st
shots, noise = st.read_shots(sys.argv[1]), st.Noise(sigma_n=float(sys.argv[2]))
st.reconstruct(shots.select(slice(None, None, 20)), "likelihood", noise=noise, hemisphere="north")
start = time.perf_counter()
st.reconstruct(shots, "likelihood", noise=noise, hemisphere="north")
print(time.perf_counter() - start)
"""


def gaussian_scan(j: float, degrees: np.ndarray, shots: int, sigma_n: float) -> st.Shots:
    """An 8:1 ellipse at the north pole, with an atom number that fluctuates by 2%."""
    rng = np.random.default_rng(1)
    phi = np.radians(np.repeat(degrees, shots))
    spin = np.rint(2 * j * rng.normal(1, 0.02, phi.size)) / 2
    m = rng.normal(0, np.sqrt(spin / 2 * (NARROW * np.cos(phi - DIP) ** 2 + WIDE * np.sin(phi - DIP) ** 2)))
    miscounts = rng.normal(0, sigma_n / np.sqrt(2), (2, phi.size))
    return st.Shots(np.pi / 2, phi, spin + miscounts[0], m + miscounts[1])


def wigner_error(estimate: st.Estimate) -> float:
    j = estimate.j
    thetas = np.linspace(0, 6 * np.sqrt(WIDE / (2 * j)), 200)
    phis = np.linspace(0, 2 * np.pi, 360, endpoint=False)
    across = j * np.outer(np.sin(thetas), np.exp(1j * (phis - DIP)))
    density = np.exp(-(across.real**2 / NARROW + across.imag**2 / WIDE) / j) / (np.pi * j * np.sqrt(NARROW * WIDE))
    truth = density * j**2 * np.sqrt(4 * np.pi / (2 * j + 1))
    return float(np.sqrt(np.sum(thetas @ (estimate.wigner(thetas, phis) - truth) ** 2) / np.sum(thetas @ truth**2)))


def measured(*arguments: object) -> tuple[str, str]:
    """What Python prints for these arguments, and its time and peak memory in words."""
    start = time.perf_counter()
    with subprocess.Popen([sys.executable, *map(str, arguments)], stdout=subprocess.PIPE, text=True) as process:
        assert process.stdout is not None
        output = process.stdout.read()
        _, _, usage = os.wait4(process.pid, 0)
    return output, f"{time.perf_counter() - start:.1f} s, {usage.ru_maxrss / 1e6:.2f} GB"


def default_command(name: str, shots: st.Shots, sigma_n: float) -> tuple[st.Estimate, dict, str]:
    st.write_shots(shots, f"{name}.csv")
    flags = ["--sigma-n", sigma_n, "--hemisphere", "north", "--out", name]
    _, cost = measured("-m", "spintomo", "reconstruct", f"{name}.csv", *flags)
    return st.load_estimate(f"{name}/estimate.npz"), json.loads(Path(name, "results.json").read_text()), cost


def main() -> None:
    scans = {"uneven": (630, UNEVEN, 280, 5), "million": (500_000, np.arange(100) * 1.8, 100, 150)}
    for name, scan in scans.items():
        estimate, results, cost = default_command(name, gaussian_scan(*scan), scan[-1])
        marks = (results["negativity"] or {}).get("significant", 0)
        print(f"{name}: {estimate.estimator}, Wigner error {wigner_error(estimate):.3f}, {marks} marks, {cost}")

    j = 100_000
    noise = st.Noise(sigma_n=np.sqrt(j / 4))
    state = st.state_function("dicke", excitations=1)
    shots = st.simulate(state, st.make_layout("equator", axes=20), 500, noise, seed=1, j=j)
    estimate, results, cost = default_command("excitation", shots, noise.sigma_n)
    centre = estimate.wigner(0, 0)[0, 0] / np.sqrt((2 * j + 1) / np.pi)
    print(f"one excitation: centre {centre:.2f} of -1, p = {results['claims']['negativity']['p_value']:.1g}, {cost}")

    for j in (630, 4_000, 500_000):
        sigma_n = 0.2 * np.sqrt(j)
        st.write_shots(gaussian_scan(j, np.arange(100) * 1.8, 100, sigma_n), "scan.npz")
        seconds, cost = measured("-c", FIT, "scan.npz", sigma_n)
        print(f"likelihood at j = {j:,}: the fit takes {float(seconds):.2f} s; the whole process {cost}")

    verdicts, cost = measured("-m", "spintomo", "run", "million-atoms")
    print(f"million-atoms: {verdicts.split().count('passed')} checks passed, {cost}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        main()
