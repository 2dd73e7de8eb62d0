"""Atoms that are not one symmetric spin: drawing their shots, and the estimator `permutation-invariant`."""

import os
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

import spintomo as st

ESTIMATOR = "permutation-invariant"
TILTED = {"name": "coherent", "theta": 1.0, "phi": 0.4}


class Case(NamedTuple):
    atoms: int
    shots: int
    state: dict
    depolarising: float


CASES = {
    "20 atoms, cat": Case(20, 10**5, {"name": "cat"}, 0.02),
    "20 atoms, product, contrast 0.9": Case(20, 10**5, TILTED, 0.1),
    "100 atoms, cat": Case(100, 10**6, {"name": "cat"}, 0.004),
    "100 atoms, product, contrast 0.96": Case(100, 10**6, TILTED, 0.04),
    "200 atoms, product, contrast 0.96": Case(200, 10**6, TILTED, 0.04),
}


def simulated(case, seed=0):
    """The undisturbed state, the decohered one, and its shots on the designed layout."""
    undisturbed = st.make_state(j=case.atoms / 2, **case.state)
    truth = st.decohere(undisturbed, depolarising=case.depolarising)
    layout = st.design_layout(case.atoms / 2, ESTIMATOR, shots=case.shots, state=undisturbed).layout
    return undisturbed, truth, st.simulate(truth, layout, seed=seed)


def total_variation(estimate, truth):
    true_weights = truth.spin_weights
    return sum(abs(weight - true_weights[spin]) for spin, weight in estimate.spin_weights.items()) / 2


def exact_recovery_error(atoms=8):
    """The trace distance from a random state of full rank."""
    rng = np.random.default_rng(0)
    factor = block_diag(*(rng.normal(size=(size, 2 * size)).view(complex) for size in range(atoms + 1, 0, -2)))
    rho = factor @ factor.conj().T / np.linalg.norm(factor) ** 2
    layout = st.design_layout(atoms / 2, ESTIMATOR).layout
    estimate = st.reconstruct(st.simulate(st.from_piqs(rho, atoms), layout, sampler="exact"), ESTIMATOR)
    return np.abs(np.linalg.eigvalsh(estimate.to_piqs().full() - rho)).sum() / 2


def track_exact_recovery():
    return exact_recovery_error()


track_exact_recovery.unit = "trace distance"


class Fits:
    """Each case is fitted once for all its accuracies, and once more each for its time and its memory."""

    params = (list(CASES),)
    param_names = ("case",)
    number, repeat, rounds, warmup_time, timeout = 1, 1, 1, 0, 1800

    def setup_cache(self):
        accuracies = {}
        for name, case in CASES.items():
            undisturbed, truth, shots = simulated(case)
            estimate = st.reconstruct(shots, ESTIMATOR)
            miss = st.fidelity(estimate, undisturbed) - st.fidelity(truth, undisturbed)
            accuracies[name] = total_variation(estimate, truth), abs(miss)
        return accuracies

    def setup(self, accuracies, name):
        st.reconstruct(simulated(CASES["20 atoms, cat"])[2], ESTIMATOR)  # loads the kernels
        _, _, self.shots = simulated(CASES[name])

    def time_reconstruct(self, accuracies, name):
        st.reconstruct(self.shots, ESTIMATOR)

    def peakmem_reconstruct(self, accuracies, name):
        st.reconstruct(self.shots, ESTIMATOR)

    def track_spin_weights(self, accuracies, name):
        return accuracies[name][0]

    def track_fidelity(self, accuracies, name):
        return accuracies[name][1]

    track_spin_weights.unit = "total variation"
    track_fidelity.unit = "error"


class RealFiles:
    """Skipped unless SPINTOMO_LAB_DATA names the folder of other people's measurements."""

    params = ("ghz_N20.csv", "ghz_N32.csv", "singlet_N4.csv")
    param_names = ("file",)

    def setup(self, name):
        if "SPINTOMO_LAB_DATA" not in os.environ:
            raise NotImplementedError
        self.shots = st.read_shots(Path(os.environ["SPINTOMO_LAB_DATA"], name))
        self.estimate = st.reconstruct(self.shots, ESTIMATOR)

    def time_reconstruct(self, name):
        st.reconstruct(self.shots, ESTIMATOR)

    def track_cat_fidelity(self, name):
        return st.fidelity(self.estimate, st.make_state("cat", self.estimate.j))

    def track_symmetric_weight(self, name):
        return self.estimate.spin_weights[self.estimate.j]


class DecoheredShots:
    """Beside those of the undisturbed state."""

    params = ([10, 630], [False, True])
    param_names = ("j", "decohered")

    def setup(self, j, decohered):
        self.state = st.make_state("one-axis-twisted", j, twist=0.3 * j ** (-2 / 3))
        if decohered:
            self.state = st.decohere(self.state, depolarising=0.02, dephasing=0.01, decay=0.01)
        self.layout = st.make_layout("fibonacci", axes=180)
        st.simulate(self.state, self.layout, 1, seed=0)

    def time_simulate(self, j, decohered):
        st.simulate(self.state, self.layout, 56, seed=0)
