"""How often an estimate ± its 95% error bar holds the true state, with no noise and so no blur."""

from typing import Any

import numpy as np
from scipy.stats import t as student

import spintomo as st

RUNS = 100
J = 3
SHOTS_PER_AXIS = 200
RESAMPLES = 20
LINEAR_RUNS_PER_RUN = 5  # they are cheap, and have to tell 95% from 92%
LAYOUT = st.make_layout("gauss-legendre", degree=2 * J)
KINDS = ("Multipoles", "Wigner values", "Moments")

COHERENT = st.make_state("coherent", j=J, theta=0.8, phi=2.0)
TWISTED = st.make_state("one-axis-twisted", j=J, twist=0.15, theta=0.8, phi=2.0)
STATES = {
    "Coherent": COHERENT,
    "Twisted, with 3% white noise": 0.97 * TWISTED.proj() + 0.03 * st.make_state("maximally-mixed", j=J),
    "Dicke, j − m = 1": st.make_state("dicke", j=J, excitations=1),
    "Cat": st.make_state("cat", j=J),
}
ESTIMATORS: dict[str, tuple[str, dict[str, Any]]] = {
    "direct": ("direct", {}),
    "fbp": ("fbp", {}),
    "Wiener": ("fbp", {"damping": "wiener"}),
    "projected": ("projected", {}),
    "likelihood": ("likelihood", {}),
}


def extremes_of_w(truth: st.Multipoles) -> tuple[np.ndarray, np.ndarray]:
    """theta and phi of its highest and of its lowest point."""
    thetas = np.linspace(0, np.pi, 61)
    phis = np.linspace(0, 2 * np.pi, 120, endpoint=False)
    wigner = truth.wigner(thetas, phis)
    rows, columns = np.unravel_index([wigner.argmax(), wigner.argmin()], wigner.shape)
    return thetas[rows], phis[columns]


def in_standard_errors(estimate: st.Estimate, errors: st.Uncertainty, truth: st.Multipoles) -> list[np.ndarray]:
    """The misses of Re rho_kq for k > 0, of W at its extremes, and of the first and second moments."""
    miss = estimate.multipoles.resized(truth.k_max) - truth
    k, q = np.tril_indices(truth.k_max + 1)
    multipoles = miss.values.real[k[1:], q[1:]] / errors.multipoles()[0, k[1:], q[1:]]

    extremes = extremes_of_w(truth)
    wigner = miss.wigner(*extremes).diagonal() / errors.wigner(*extremes).diagonal()

    found, true, bars = estimate.moments(), truth.moments(J), errors.moments()
    moments = np.append((found.mean - true.mean) / bars.mean, (found.second - true.second) / bars.second)
    return [multipoles, wigner, moments]


def coverage(state: Any, name: str, options: dict[str, Any], runs: int) -> list[np.ndarray]:
    """The share of the runs for each figure, by kind."""
    truth = st.Multipoles.from_state(state)
    is_linear = name in ("direct", "fbp") and not options
    covered = []
    for seed in range(runs * LINEAR_RUNS_PER_RUN if is_linear else runs):
        shots = st.simulate(state, LAYOUT, SHOTS_PER_AXIS, seed=seed)
        estimate = st.reconstruct(shots, name, **options)
        errors = st.uncertainty(estimate, shots, resamples=None if is_linear else RESAMPLES, seed=seed)
        reach = student.ppf(0.975, errors.dof)
        with np.errstate(divide="ignore", invalid="ignore"):  # a filter may set a multipole and its error to zero
            misses = in_standard_errors(estimate, errors, truth)
        covered.append([~(np.abs(kind) > reach) for kind in misses])
    return [np.mean(kind, axis=0) for kind in zip(*covered)]


class CoverageOfErrorBars:
    """The lowest share of the runs, over the states and the quantities of a kind."""

    params, param_names, timeout = (list(ESTIMATORS), list(KINDS)), ("estimator", "kind"), 3600

    def setup_cache(self):
        found = {}
        for label, (name, options) in ESTIMATORS.items():
            by_state = [coverage(state, name, options, RUNS) for state in STATES.values()]
            found[label] = {kind: float(np.min(shares)) for kind, shares in zip(KINDS, zip(*by_state))}
        return found

    def track_coverage(self, found, label, kind):
        return found[label][kind]
