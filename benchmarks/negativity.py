"""How often a map marks significant negativity: python benchmarks/negativity.py [RUNS]"""

import sys

import numpy as np

import spintomo as st
from spintomo.analysis.error_bars.negativity import find_negativity
from spintomo.tomography.view import View

RESAMPLES = 20
RUNS_PER_RUN_OF_POWER = 5  # a rate near 100% needs fewer runs than one below 5%

EQUATOR = st.make_layout("equator", axes=41)
NORTH = {"hemisphere": "north"}
IN_THE_PLANE = {
    "`likelihood`": ("likelihood", NORTH),
    "`projected`": ("projected", {"of": "fbp-plane"} | NORTH),
    "Wiener": ("fbp-plane", {"damping": "wiener"} | NORTH),
    "Linear": ("fbp-plane", NORTH),
}
SPHERE = st.make_layout("gauss-legendre", degree=8)
OVER_THE_SPHERE = {
    "`likelihood`": ("likelihood", {}),
    "`projected`": ("projected", {}),
    "Wiener": ("fbp", {"damping": "wiener"}),
    "Linear": ("direct", {}),
}

# Title, state, layout, sigma_N, estimators. Each axis has 100 shots.
POSITIVE = [("Coherent, j = 20, σ_N = 2", st.make_state("coherent", j=20), EQUATOR, 2, IN_THE_PLANE)]
NEGATIVE = [
    ("Dicke, j − m = 1, j = 20, σ_N = 2", st.make_state("dicke", j=20, excitations=1), EQUATOR, 2, IN_THE_PLANE),
    ("Cat, j = 4, over the sphere", st.make_state("cat", j=4), SPHERE, 0, OVER_THE_SPHERE),
]


def is_marked(shots: st.Shots, noise: st.Noise, name: str, options: dict[str, str]) -> bool:
    estimate = st.reconstruct(shots, name, noise=noise, **options)
    is_linear = estimate.bias == "blur"
    errors = st.uncertainty(estimate, shots, resamples=None if is_linear else RESAMPLES)
    return find_negativity(errors, View.of(estimate)).significant > 0


def main() -> None:
    most_runs = int(sys.argv[1]) if len(sys.argv) > 1 else 100
    print("| State | Runs | " + " | ".join(IN_THE_PLANE) + " |")
    print("|---" * (2 + len(IN_THE_PLANE)) + "|")
    for cases, runs in ((NEGATIVE, max(1, most_runs // RUNS_PER_RUN_OF_POWER)), (POSITIVE, most_runs)):
        for title, state, layout, sigma_n, estimators in cases:
            noise = st.Noise(sigma_n=sigma_n)
            data = [st.simulate(state, layout, 100, noise, seed=seed) for seed in range(runs)]
            rates = [np.mean([is_marked(shots, noise, *way) for shots in data]) for way in estimators.values()]
            print(f"| {title} | {runs} | " + " | ".join(f"{rate:.0%}" for rate in rates) + " |", flush=True)


if __name__ == "__main__":
    main()
