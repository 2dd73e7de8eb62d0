"""What the design objectives reach with their default settings, and how long they take."""

import runpy
import time
from pathlib import Path

import numpy as np
from qutip.piqs import piqs

import spintomo as st

EXAMPLES = Path(__file__).parents[2] / "docs/example-plugin"
PAPER_NOISE = st.Noise(11, phase_noise=np.radians(8.2))
EVEN_SCAN = st.Layout(np.pi / 2, np.radians(range(180)), shots=56)
SQUEEZED = st.state_function("squeezed", db=-6, anti_db=12, angle=0.47)
MIXED_SHARE = 0.3
MOST_WITHHELD = 10  # of 200 runs; about 1% of faultless runs are called impossible
NO_VALUE = float("nan")  # which asv shows as n/a


def paper_state():
    return st.make_state("one-axis-twisted", j=630, twist=0.0041, dephasing=np.radians(8.2))


def timed(*arguments, **options):
    start = time.perf_counter()
    design = st.design_layout(*arguments, **options)
    return design, round(time.perf_counter() - start, 1)


def error_scale(levels):
    design, seconds = timed((levels - 1) / 2)
    return st.score_layout(design.layout, (levels - 1) / 2).error_scale, NO_VALUE, seconds


def exact_axes(k_max):
    design, seconds = timed(10, "exact", k_max=k_max)
    if st.score_layout(design.layout, 10, k_max=k_max).aliasing.max() > 1e-10:
        raise RuntimeError("The layout is not exact.")
    return len(design.layout), NO_VALUE, seconds


def wigner_error():
    stated = {"state": paper_state(), "noise": PAPER_NOISE}
    design, seconds = timed(630, "state", shots=10_080, **stated)
    errors = [
        st.predict(x, design.estimator, 630, **stated, **design.options).error for x in (design.layout, EVEN_SCAN)
    ]
    return *errors, seconds


def squeezing_error():
    state = paper_state()
    design, seconds = timed(630, "squeezing", state=state, noise=PAPER_NOISE, shots=10_080)
    return *(st.predict_squeezing(layout, state, PAPER_NOISE) for layout in (design.layout, EVEN_SCAN)), seconds


def partly_mixed_shots(state, j, layout, noise, rng):
    """Each shot is of the state, or else of atoms that are maximally mixed."""
    mixed = rng.binomial(layout.shots, MIXED_SHARE)
    good = st.simulate(state, st.Layout(layout.theta, layout.phi, shots=layout.shots - mixed), seed=rng)
    rows = good.count.astype(int)
    theta = np.append(np.repeat(good.theta, rows), np.repeat(layout.theta, mixed))
    phi = np.append(np.repeat(good.phi, rows), np.repeat(layout.phi, mixed))
    m = np.append(np.repeat(good.m, rows), rng.binomial(round(2 * j), 0.5, mixed.sum()) - j)
    return st.Shots(theta, phi, *rng.normal([np.full(m.size, j), m], noise.sigma_n / np.sqrt(2)))


def fidelity_error(name, j, sigma_n=0, **options):
    """The scatter of the certified fidelity over 200 runs of 4,000 shots. It must be near the predicted one."""
    state, noise, rng = st.make_state(name, j, **options), st.Noise(sigma_n), np.random.default_rng(1)
    design, seconds = timed(j, "fidelity", state=state, noise=noise, shots=4000)
    even = st.make_layout("fibonacci", axes=60)
    scatters = []
    for layout in (design.layout, st.Layout(even.theta, even.phi, shots=even.allocate(total=4000))):
        runs = (partly_mixed_shots(state, j, layout, noise, rng) for _ in range(200))
        values = [st.certify(run, noise, state, witnesses=["fidelity"])["fidelity"].value for run in runs]
        if values.count(None) > MOST_WITHHELD:
            raise RuntimeError(f"The claim is withheld in {values.count(None)} runs.")
        scatters.append(np.std([value for value in values if value is not None], ddof=1))
        predicted = st.predict_fidelity(layout, state, noise, MIXED_SHARE).error
        if abs(scatters[-1] / predicted - 1) > 0.2:  # four standard errors
            raise RuntimeError(f"The scatter is {scatters[-1]:.3g}, and {predicted:.3g} was predicted.")
    return *scatters, seconds


OBJECTIVES = {
    "error scale, 2j + 1 = 10": lambda: error_scale(10),
    "error scale, 2j + 1 = 20": lambda: error_scale(20),
    "error scale, 2j + 1 = 30": lambda: error_scale(30),
    "axes that are exact, K = 8": lambda: exact_axes(8),
    "axes that are exact, K = 20": lambda: exact_axes(20),
    "Wigner error of the paper's state": wigner_error,
    "its squeezing error, dB": squeezing_error,
    "fidelity error, cat of 8": lambda: fidelity_error("cat", 4),
    "fidelity error, Dicke of 6": lambda: fidelity_error("dicke", 3, m=0),
    "fidelity error, twisted of 6": lambda: fidelity_error("one-axis-twisted", 3, 0.5, twist=0.3),
}


class DesignObjectives:
    params = (list(OBJECTIVES), ["designed", "even axes", "seconds"])
    param_names, timeout = ("objective", "quantity"), 1800

    def setup_cache(self):
        return {name: dict(zip(self.params[1], measure())) for name, measure in OBJECTIVES.items()}

    def track_design(self, found, name, quantity):
        return found[name][quantity]


def seconds_of_claim_designs(j, sigma_n):
    noise = st.Noise(sigma_n=sigma_n, errors={"sigma_n": sigma_n / 20})
    depth = {"claim": "depth", "at_least": 10, "state": SQUEEZED, "noise": noise, "mean_spin_error": j / 250}
    _, at_a_known_angle = timed(j, "claim", **depth)
    first, within_ten_degrees = timed(j, "claim", angle_uncertainty=np.radians(10), **depth)
    half = first.layout.allocate() // 2
    so_far = st.Apparatus(measured=st.simulate(SQUEEZED, first.layout, half, noise, seed=1, j=j))
    _, for_the_squeezing = timed(j, "squeezing", shots=2000, noise=noise, apparatus=so_far)
    _, for_the_depth = timed(j, "claim", shots=int(half.sum()), apparatus=so_far, **depth)
    return at_a_known_angle, within_ten_degrees, for_the_squeezing, for_the_depth


class ClaimDesigns:
    """For a depth of 10 at -6 dB."""

    params = (["claim", "claim, angle within 10°", "second stage, squeezing", "second stage, claim"], [500, 10**6])
    param_names, timeout = ("design", "atoms"), 900

    def setup_cache(self):
        sigma_n = {500: 6, 10**6: 250}
        return {atoms: seconds_of_claim_designs(atoms // 2, sigma_n[atoms]) for atoms in sigma_n}

    def track_seconds(self, found, design, atoms):
        return found[atoms][self.params[0].index(design)]


def powers(j, state, noise, witness, name):
    """The promised power, that of 400 simulated runs, and that with 30% fewer shots."""
    design = st.design_layout(j, "claim", claim=witness, state=state, noise=noise)
    whole = design.layout
    shorter = st.Layout(whole.theta, whole.phi, shots=whole.allocate(total=round(0.7 * whole.shots.sum())))
    found = [design.power]
    for layout in (whole, shorter):
        runs = (st.simulate(state, layout, noise=noise, seed=seed) for seed in range(400))
        found.append(np.mean([st.certify(run, noise, witnesses=[witness])[name].significant for run in runs]))
    return found


class PowerWithPlugins:
    """A design with the example package's witness, and one with its effect."""

    params = (["singlet", "crosstalk"], ["promised", "simulated", "with 30% fewer shots"])
    param_names, timeout = ("plugin", "power"), 900

    def setup_cache(self):
        singlet = runpy.run_path(str(EXAMPLES / "spintomo_singlet.py"))["Singlet"]()
        crosstalk = runpy.run_path(str(EXAMPLES / "spintomo_crosstalk.py"))["Crosstalk"](share=0.1)
        mostly_singlet = st.from_piqs(0.75 * piqs.dicke(4, 0, 0) + 0.25 * piqs.dicke(4, 2, 0), 4)
        noise = st.Noise(sigma_n=10, effects=[crosstalk])
        return {
            "singlet": powers(2, mostly_singlet, st.Noise(), singlet, "singlet"),
            "crosstalk": powers(250, SQUEEZED.make(250), noise, "wineland", "wineland"),
        }

    def track_power(self, found, plugin, power):
        return found[plugin][self.params[1].index(power)]
