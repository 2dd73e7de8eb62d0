"""How often the diagnosis, the marks of negativity and the statistical checks find something that is not there."""

import tempfile
from pathlib import Path

import numpy as np

import spintomo as st
from spintomo.analysis.error_bars.negativity import find_negativity, negativity_of_a_biased_estimate
from spintomo.study.judging import judge
from spintomo.study.runner import run_trials
from spintomo.study.scenario import load_plan
from spintomo.study.store import Store
from spintomo.tomography.view import View

from .small_calls import DETECTOR, RABI_SCAN

EQUATOR = np.pi / 2
THREE_AXES = st.Layout([0, EQUATOR, EQUATOR], [0, 0, EQUATOR])
PLANE = st.make_layout("equator", axes=20)
SPHERE = st.make_layout("fibonacci", axes=20)
FLUCTUATING = st.Noise(sigma_n=1, sigma_atoms=2)

# The state and its options, j, the layout, the shots on each axis, the noise, and the order.
AWKWARD_RUNS = {
    "one atom": ("coherent", {"theta": 0.3}, 0.5, SPHERE, 150, st.Noise(), "random"),
    "a Rabi scan of four atoms": ("coherent", {}, 2, RABI_SCAN, 300, st.Noise(), "scan"),
    "a cat of six": ("cat", {}, 3, SPHERE, 150, st.Noise(), "interleaved"),
    "a Dicke state": ("dicke", {"m": 0}, 20, THREE_AXES, 1000, st.Noise(sigma_n=0.3), "interleaved"),
    "oversqueezed, in a plane": ("one-axis-twisted", {"twist": 0.06}, 100, PLANE, 150, st.Noise(), "scan"),
    "grouped by axis, with no time": ("one-axis-twisted", {"twist": 0.05}, 15, PLANE, 150, FLUCTUATING, None),
    "100 shots": ("coherent", {"theta": 1.0}, 15, SPHERE, 5, FLUCTUATING, "random"),
    "one shot on each axis": ("coherent", {}, 10, st.make_layout("random", axes=1000), 1, FLUCTUATING, None),
    "an uneven detector": (
        "coherent",
        {"theta": 1.0},
        15,
        SPHERE,
        150,
        st.Noise(sigma_atoms=2, effects=[DETECTOR]),
        "random",
    ),
}


class FalseDiagnoses:
    """The share of 300 faultless runs that have any finding. It should be at most 2.5%."""

    params, param_names, timeout = list(AWKWARD_RUNS), ("run",), 600

    def track_false_alarms(self, title):
        name, options, j, layout, shots_per_axis, noise, order = AWKWARD_RUNS[title]
        state = st.state_function(name, **options)
        runs = (st.simulate(state, layout, shots_per_axis, noise, seed, j=j, order=order) for seed in range(300))
        return np.mean([any(claim.significant for claim in st.diagnose(run, noise).values()) for run in runs])


NORTH = {"hemisphere": "north"}
# The estimator and its options in the plane, and over the sphere.
MAPS = {
    "likelihood": (("likelihood", NORTH), ("likelihood", {})),
    "projected": (("projected", {"of": "fbp-plane"} | NORTH), ("projected", {})),
    "Wiener": (("fbp-plane", {"damping": "wiener"} | NORTH), ("fbp", {"damping": "wiener"})),
    "linear": (("fbp-plane", NORTH), ("direct", {})),
}
# The state, sigma_n, whether the axes cover the sphere, and the runs. A rate near 100% needs fewer than one below 5%.
MAPPED_STATES = {
    "coherent": ({"name": "coherent", "j": 20}, 2, False, 200),
    "one excitation": ({"name": "dicke", "j": 20, "excitations": 1}, 2, False, 40),
    "cat": ({"name": "cat", "j": 4}, 0, True, 40),
}


def is_marked(shots, noise, name, options):
    estimate = st.reconstruct(shots, name, noise=noise, **options)
    if estimate.bias == "blur":
        return find_negativity(st.uncertainty(estimate, shots), View.of(estimate)).significant > 0
    return negativity_of_a_biased_estimate(estimate, shots, View.of(estimate)).significant > 0


class MarksOfNegativity:
    """The share of the runs whose map has any mark. For the coherent state it should be at most 5%."""

    params, param_names, timeout = (list(MAPPED_STATES), list(MAPS)), ("state", "estimator"), 600

    def track_marked(self, title, estimator):
        options, sigma_n, covers_the_sphere, runs = MAPPED_STATES[title]
        state, noise = st.make_state(**options), st.Noise(sigma_n=sigma_n)
        in_the_plane, over_the_sphere = MAPS[estimator]
        layout, way = st.make_layout("equator", axes=41), in_the_plane
        if covers_the_sphere:
            layout, way = st.make_layout("gauss-legendre", degree=8), over_the_sphere
        return np.mean([is_marked(st.simulate(state, layout, 100, noise, seed), noise, *way) for seed in range(runs)])


RATES = (0.05, 0.001)
SCENARIO = Path(__file__).with_name("true_studies.toml")


def verdicts(seed: int) -> list[tuple[str, float, str]]:
    """Every check of the scenario, at each rate, on the shots of one seed."""
    registry = st.Registry()
    with tempfile.TemporaryDirectory() as folder, Store(Path(folder)) as store:
        path = Path(folder, "seeded.toml")
        path.write_text(f"seed = {seed}\n{SCENARIO.read_text()}")
        plan = load_plan(path, registry)
        run_trials(plan, store, registry)
        found = []
        for rate in RATES:
            for part in plan.parts:
                for check in part.checks:
                    check.options["false_alarm"] = rate
            found += [(judgement.name, rate, judgement.status) for judgement in judge(plan, store, registry)]
    return found


class FalseFailures:
    """The share of the verdicts that fail, over 500 seeds of eleven checks whose laws hold."""

    params, param_names, timeout = list(RATES), ("stated rate",), 7200

    def setup_cache(self):
        return [verdict for seed in range(500) for verdict in verdicts(seed)]

    def track_failures(self, found, stated):
        return np.mean([status == "failed" for _, rate, status in found if rate == stated])
