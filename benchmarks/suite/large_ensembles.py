"""Pictures of localised states from the command: their error, time and memory."""

import json
from pathlib import Path

import numpy as np

import spintomo as st

from .processes import run_command

NARROW, WIDE, DIP = 10**-0.6, 10**1.2, np.radians(20)
UNEVEN = np.unique(np.r_[0:180:10, 10:31])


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


def reconstructed(name, shots, sigma_n):
    """The estimate, the content of results.json, the seconds and the GB."""
    st.write_shots(shots, f"{name}.csv")
    command = ["reconstruct", f"{name}.csv", "--sigma-n", sigma_n, "--hemisphere", "north", "--out", name]
    seconds, gigabytes, _ = run_command(command, ".")
    results = json.loads(Path(name, "results.json").read_text())
    return st.load_estimate(f"{name}/estimate.npz"), results, seconds, gigabytes


def of_an_ellipse(name, j, degrees, shots, sigma_n):
    estimate, results, *cost = reconstructed(name, gaussian_scan(j, degrees, shots, sigma_n), sigma_n)
    if (results["negativity"] or {}).get("significant"):
        raise RuntimeError("A positive Wigner function is marked as negative.")
    return wigner_error(estimate), *cost


def of_one_excitation(j):
    """Its error is that of W at the centre, in units of the true dip."""
    noise, state = st.Noise(sigma_n=np.sqrt(j / 4)), st.state_function("dicke", excitations=1)
    shots = st.simulate(state, st.make_layout("equator", axes=20), 500, noise, seed=1, j=j)
    estimate, results, *cost = reconstructed("excitation", shots, noise.sigma_n)
    if not results["claims"]["negativity"]["significant"]:
        raise RuntimeError("The negativity of one excitation is not certified.")
    return abs(estimate.wigner(0, 0)[0, 0] / np.sqrt((2 * j + 1) / np.pi) + 1), *cost


CASES = {
    "uneven scan of 1260 atoms": lambda: of_an_ellipse("uneven", 630, UNEVEN, 280, 5),
    "a million atoms": lambda: of_an_ellipse("million", 500_000, np.arange(100) * 1.8, 100, 150),
    "one excitation in 200,000": lambda: of_one_excitation(100_000),
}


class LargeEnsembles:
    params, param_names, timeout = (list(CASES), ["error", "seconds", "GB"]), ("case", "quantity"), 600

    def setup_cache(self):
        return {name: dict(zip(self.params[1], measure())) for name, measure in CASES.items()}

    def track_command(self, found, name, quantity):
        return found[name][quantity]


class LikelihoodOfAnEllipse:
    """The fit alone, whose time should not grow with the spin."""

    params, param_names = [630, 4_000, 500_000], ("j",)
    number, repeat, rounds, warmup_time = 1, 3, 1, 0

    def setup(self, j):
        self.noise = st.Noise(sigma_n=0.2 * np.sqrt(j))
        self.shots = gaussian_scan(j, np.arange(100) * 1.8, 100, self.noise.sigma_n)
        self.time_fit(j)  # loads the kernels

    def time_fit(self, j):
        st.reconstruct(self.shots[:], "likelihood", noise=self.noise, hemisphere="north")
