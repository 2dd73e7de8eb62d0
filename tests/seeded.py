"""Seeded results of the samplers, each built-in estimator, the squeezing, the claims and the predictions.

`python tests/seeded.py FILE` records them for the installed spintomo.
"""

import sys
from functools import cache

import numpy as np

import spintomo as st

EVERY_NOISE = st.Noise(sigma_n=1.5, sigma_omega=0.03, sigma_phi=0.04, phase_noise=0.3, sigma_atoms=2)
FIXED_SPIN_NOISE = st.Noise(sigma_n=0.6, sigma_omega=0.05, sigma_phi=0.08, phase_noise=0.4)
PAPER_NOISE = st.Noise(sigma_n=11, phase_noise=0.143)
TILTED = st.state_function("one-axis-twisted", twist=0.06, theta=0.7, phi=1.1)
UPRIGHT = st.state_function("one-axis-twisted", twist=0.04)
PAPER = st.state_function("one-axis-twisted", twist=0.0041, dephasing=0.143)
STORED_DEGREE = 12
DETECTOR = st.make_effect("detector", gain_up=1.1, gain_down=0.95, offset_up=2, sigma_up=1.5, sigma_down=1)
APPARATUS = st.Noise(
    sigma_atoms=2, effects=[st.make_effect("misread", up=0.01, down=0.03), st.make_effect("pulse-error", area=0.02)]
)
DECOHERED_CAT = st.decohere(st.state_function("cat"), depolarising=0.05)

# The state, j, the layout, its number of axes, the shots on each, and the noise.
EXPERIMENTS = {
    "ideal": (st.state_function("random-mixed", rank=2), 2.5, "fibonacci", 60, 50, st.Noise()),
    "sphere": (TILTED, 12.5, "fibonacci", 200, 20, EVERY_NOISE),
    "plane": (UPRIGHT, 20, "equator", 30, 100, EVERY_NOISE),
    "paper": (PAPER, 630, "equator", 180, 56, PAPER_NOISE),
    "apparatus": (TILTED, 10, "fibonacci", 120, 40, APPARATUS),
    "detector": (UPRIGHT, 20, "equator", 30, 100, st.Noise(effects=[DETECTOR])),
    "atoms": (DECOHERED_CAT, 2.5, "fibonacci", 30, 300, st.Noise()),
}
ESTIMATES = [
    ("ideal", "fbp", {}),
    ("ideal", "direct", {}),
    ("ideal", "likelihood", {}),
    ("ideal", "projected", {}),
    ("sphere", "fbp", {}),
    ("sphere", "fbp", {"damping": "wiener"}),
    ("sphere", "direct", {"policy": "rescale", "k_max": 8}),
    ("sphere", "likelihood", {"strength": 30, "tolerance": 1e-6}),
    ("plane", "fbp-plane", {"damping": "none"}),
    ("plane", "projected", {"hemisphere": "north"}),
    ("plane", "likelihood", {"hemisphere": "north", "strength": 100, "tolerance": 1e-6}),
    ("paper", "fbp-plane", {"hemisphere": "north"}),
    ("apparatus", "fbp", {}),
    ("apparatus", "likelihood", {"strength": 30, "tolerance": 1e-6}),
    ("detector", "fbp-plane", {}),
    ("atoms", "permutation-invariant", {"tolerance": 1e-6}),
]


@cache
def experiment(name):
    state, j, layout, axes, shots_per_axis, noise = EXPERIMENTS[name]
    return st.simulate(state, st.make_layout(layout, axes=axes), shots_per_axis, noise, seed=7, j=j), noise


def shots_of(name):
    shots, _ = experiment(name)
    return np.concatenate([shots.j[::37], shots.m[::37]])


def estimate_of(name, estimator, options):
    shots, noise = experiment(name)
    estimate = st.reconstruct(shots, estimator, noise=noise, **options)
    values = estimate.multipoles.resized(STORED_DEGREE).values
    figures = [estimate.j, estimate.k_max, estimate.blur.degree, estimate.blur.order, estimate.multipoles.norm()]
    return np.concatenate([figures, values[np.tril_indices(STORED_DEGREE + 1)]])


def errors_of(name):
    shots, noise = experiment(name)
    return st.uncertainty(st.reconstruct(shots, "fbp", noise=noise), shots).multipoles(4).ravel()


def squeezing_of(name):
    found = st.squeezing(*experiment(name), assume=["symmetric"])  # the first release always assumed it
    return np.array([found.db, found.db_error, found.theta, found.phi, found.variance, found.variance_error])


def exact_probabilities():
    noise = st.Noise(sigma_omega=0.05, sigma_phi=0.08, phase_noise=0.4, sigma_atoms=0.5)
    return st.simulate(TILTED, st.make_layout("random", axes=3), noise=noise, j=3, sampler="exact").count


def predictions():
    axes = st.make_layout("fibonacci", axes=80)
    layout = st.Layout(axes.theta, axes.phi, shots=30)
    found = st.predict(layout, "fbp", 5, state=TILTED(5), noise=FIXED_SPIN_NOISE)
    return np.concatenate([found.bias, found.variance, [st.predict_squeezing(layout, TILTED(5), FIXED_SPIN_NOISE)]])


def figures_of(claim):
    """Its numbers, with -1 for those that it lacks and for the open end of an interval."""
    numbers = [claim.value, claim.error, claim.p_value, *(claim.interval or (None, None))]
    return [-1.0 if number is None or np.isinf(number) else number for number in numbers]


def claims_of(name, premises):
    claims = st.certify(*experiment(name), **premises)
    return np.array([figures_of(claims[key]) for key in sorted(claims)])


def counted_fidelity():
    claims = st.certify(*experiment("atoms"), target=st.make_state("cat", j=2.5))
    return np.array(figures_of(claims["fidelity"]))


def diagnosis_of(name):
    diagnosis = st.diagnose(*experiment(name))
    return np.array([figures_of(diagnosis[key]) for key in sorted(diagnosis)])


def reference_shots():
    """A Rabi scan of a coherent state at three atom numbers, behind the detector."""
    scan = st.Layout(np.linspace(0, np.pi, 7), 0.0)
    noise = st.Noise(effects=[DETECTOR])
    runs = [st.simulate(st.make_state("coherent", j=j), scan, 150, noise, seed=j) for j in (30, 100, 300)]
    return st.Shots(*(np.concatenate([getattr(run, name) for run in runs]) for name in ("theta", "phi", "j", "m")))


def calibration():
    found = st.calibrate(reference_shots())
    return np.array([[found.values[name].value, found.values[name].error or 0] for name in sorted(found.values)], float)


def score_of(layout):
    found = st.score_layout(st.make_layout(layout, axes=30), 4, shots=3000, state=TILTED(4), noise=FIXED_SPIN_NOISE)
    errors = [found.predictions[label].error for label in sorted(found.predictions)]
    return np.concatenate([[found.determined, found.lower_bound], found.conditioning, found.aliasing, errors])


def designed_for_squeezing():
    design = st.design_layout(20, "squeezing", shots=600, state=UPRIGHT(20), noise=st.Noise(sigma_n=1))
    return np.array([st.predict_squeezing(design.layout, UPRIGHT(20), st.Noise(sigma_n=1))])


def cases():
    """Each result's name, and the function and arguments that compute it."""
    found = {"exact probabilities": (exact_probabilities,), "predictions": (predictions,)}
    for name in EXPERIMENTS:
        found[f"shots {name}"] = (shots_of, name)
    found |= {"counted fidelity": (counted_fidelity,), "calibration": (calibration,)}
    found["designed for squeezing"] = (designed_for_squeezing,)
    for name, premises in {"sphere": {}, "plane": {"mean_spin": 19.3, "mean_spin_error": 0.1}, "atoms": {}}.items():
        found[f"claims {name}"] = (claims_of, name, premises)
    for name in ("sphere", "apparatus"):
        found[f"diagnosis {name}"] = (diagnosis_of, name)
    for layout in ("fibonacci", "equator"):
        found[f"score {layout}"] = (score_of, layout)
    for name in ("sphere", "plane", "paper", "apparatus", "detector"):
        found[f"squeezing {name}"] = (squeezing_of, name)
    for name in ("ideal", "sphere"):
        found[f"errors {name}"] = (errors_of, name)
    for name, estimator, options in ESTIMATES:
        label = " ".join([estimator, name, *map(str, options.values())])
        found[label] = (estimate_of, name, estimator, options)
    return found


if __name__ == "__main__":
    np.savez_compressed(sys.argv[1], **{name: compute(*arguments) for name, (compute, *arguments) in cases().items()})
