"""The effects of a real apparatus against closed forms and QuTiP, and their checks against planted faults."""

from dataclasses import replace

import numpy as np
import pytest
import qutip
from scipy.stats import binom

import oracles
import spintomo as st
from apparatus import DETECTOR, direction, measured
from spintomo.analysis.error_bars.resampling import resample
from spintomo.moments.fit import fit_moments
from spintomo.testing import conformance_cases
from spintomo_plugins.effects import Detector

EFFECTS = {
    "detector": DETECTOR,
    "loss": {"up": 0.1, "down": 0.25},
    "pulse-error": {"area": 0.1, "phase": -0.3},
    "clock-shift": {"rate": 0.01, "atoms": 5},
    "drift": {"x": 0.8, "y": -0.5, "z": 0.4},
    "bad-shots": {"empty": 0.1, "saturated": 0.2},
}


def noise_of(name, **fields):
    return st.Noise(effects=[st.make_effect(name, **EFFECTS[name])], **fields)


@pytest.mark.parametrize("name", EFFECTS)
def test_conformance(name):
    for case in conformance_cases(st.make_effect(name, **EFFECTS[name])):
        case()


@pytest.mark.parametrize("name", ["pulse-error", "clock-shift"])
def test_the_axes_against_qutip(name):
    state, theta, phi = oracles.random_state(3.5), 0.9, 2.0
    shots = st.simulate(state, st.Layout(theta, phi), noise=noise_of(name), sampler="exact")
    if name == "pulse-error":
        expected = oracles.probabilities(state, 1.1 * theta, phi - 0.3)
    else:
        turn = (-1j * 0.01 * (7 - 5) * qutip.jmat(3.5, "z")).expm()
        expected = oracles.probabilities(turn * state * turn.dag(), theta, phi)
    assert np.allclose(shots.count, expected)


def test_a_drift_turns_the_state_as_qutip_does():
    state = qutip.spin_coherent(1.5, 0.8, 0.3)
    turn = (-0.5j * sum(angle * qutip.jmat(1.5, axis) for axis, angle in EFFECTS["drift"].items())).expm()
    theta, phi = noise_of("drift").effects[0].draw(np.full(3, 1.0), np.full(3, 2.0), np.full(3, 3), None)
    at_the_end = oracles.probabilities(qutip.ket2dm(turn * state), 1.0, 2.0)
    assert np.allclose(oracles.probabilities(qutip.ket2dm(state), theta[-1], phi[-1]), at_the_end)


def test_the_orders_of_a_run():
    state, layout = st.make_state("coherent", j=1), st.Layout([0.1, 0.2], 0.0, shots=[2, 4])
    scan, interleaved = (st.simulate(state, layout, order=order, seed=1) for order in ("scan", "interleaved"))
    assert list(scan.theta) == [0.1, 0.1, 0.2, 0.2, 0.2, 0.2] and list(scan.time) == list(range(6))
    assert list(interleaved.theta) == [0.2, 0.1, 0.2, 0.2, 0.1, 0.2]


def test_the_likelihood_of_a_small_spin_that_loses_atoms():
    """Infinite data, from the two binomials."""
    state, layout = oracles.random_state(1.5), st.make_layout("gauss-legendre", degree=3)
    seen_up, seen_down = (grid.ravel() for grid in np.mgrid[:4, :4])
    chances = binom.pmf(seen_up[:, None], [3, 2, 1, 0], 0.9) * binom.pmf(seen_down[:, None], [0, 1, 2, 3], 0.75)
    counts = np.array([chances @ oracles.probabilities(state, *axis) for axis in zip(layout.theta, layout.phi)])
    j, m = np.tile([(seen_up + seen_down) / 2, (seen_up - seen_down) / 2], len(layout))
    shots = st.Shots(layout.theta.repeat(16), layout.phi.repeat(16), j, m, counts.ravel()).occupied()
    estimate = st.reconstruct(shots, "likelihood", noise=noise_of("loss"))
    assert estimate.j == 1.5 and np.abs(estimate.to_matrix() - state.full()).max() < 1e-4


def test_those_who_cannot_honour_an_effect_name_it():
    shots = measured(np.resize([0, 1, 2.0], 300), 0.0, 4, np.random.default_rng(0), lost=(0.1, 0.25))
    with pytest.raises(st.InputError, match="'loss': it loses too few atoms"):
        st.reconstruct(shots, "likelihood", noise=noise_of("loss", sigma_n=0.1))
    with pytest.raises(st.InputError, match="'loss': it changes the atom number"):
        st.reconstruct(shots, "permutation-invariant", noise=noise_of("loss"))
    with pytest.raises(st.InputError, match="'bad-shots': it gives no moments"):
        st.squeezing(shots, noise_of("bad-shots"))
    assert st.reconstruct(shots, "fbp-plane", noise=noise_of("loss")).ignored_effects == ("loss",)


def test_backprojection_undoes_gains_and_offsets():
    state, layout = oracles.random_state(2.5), st.make_layout("gauss-legendre", degree=5)
    shots = st.simulate(state, layout, sampler="exact")
    up, down = 0.85 * (shots.j + shots.m) + 12, 0.9 * (shots.j - shots.m) - 8
    detector = st.make_effect("detector", gain_up=0.85, gain_down=0.9, offset_up=12, offset_down=-8)
    seen = shots.replace(j=(up + down) / 2, m=(up - down) / 2)
    estimate = st.reconstruct(seen, "fbp", noise=st.Noise(effects=[detector]))
    assert not estimate.ignored_effects and np.allclose(estimate.to_matrix(), state.full())


def test_a_bootstrap_keeps_opposite_axes_apart():
    shots = measured(np.resize([0, np.pi], 200), 0.0, 1200, np.random.default_rng(0), detector=DETECTOR)
    (replica,) = resample(shots, 1, np.random.default_rng(0), merge=False)
    assert np.array_equal(replica.theta, shots.theta) and np.array_equal(replica.m, shots.m)


def test_a_tilt_that_follows_the_atom_number_determines_no_covariance():
    rng = np.random.default_rng(0)
    theta, phi = np.resize([0, 0.8, np.pi / 2, np.pi / 2], 800), np.resize(np.pi / 2 * np.array([1, 1, 1, 0]), 800)
    shots = measured(theta, phi, rng.normal(100, 10, 800), rng, state=direction(np.pi / 2, 0))
    noise = st.Noise(effects=[st.make_effect("clock-shift", rate=0.01, atoms=100)])
    assert fit_moments(shots, noise).spread.basis.shape[1] == 4


class ForgetsGrowth(Detector):
    """Draws a growing noise, and leaves it out of its moments."""

    name = "forgets-growth"

    def moments(self, up, down):
        return replace(super().moments(up, down), up_variance=self.sigma_up**2, down_variance=self.sigma_down**2)

    def draw(self, up, down, rng):
        return Detector(**dict(self)).draw(up, down, rng)


def status(tmp_path, effect, check, repeats, shots=400):
    path = tmp_path / "study.toml"
    path.write_text(f"""
        repeats = {repeats}
        pictures = false
        shots = {shots}
        state = {{ name = "coherent", j = 20 }}
        layout = {{ name = "explicit", theta = 1.5707963267948966, phi = 0 }}
        noise.effects = [{{ {effect} }}]
        checks = [{{ {check}, false_alarm = 1e-4 }}]
    """)
    result = st.run_scenario(path, tmp_path / "out", registry=st.Registry([ForgetsGrowth]), workers=1)
    return result.results["checks"][0]["status"]


GROWING = "growth_up = 1, growth_down = 1, sigma_up = 2, sigma_down = 2"


def test_the_check_of_the_bias(tmp_path):
    assert status(tmp_path, f'name = "detector", {GROWING}', 'name = "no-gross-bias"', 30) == "passed"
    assert status(tmp_path, f'name = "forgets-growth", {GROWING}', 'name = "unbiased"', 10) == "failed"


def test_the_check_of_a_calibration(tmp_path):
    def check(effect):
        stated = f'stated = ["{effect}.growth_up", "{effect}.growth_down"]'
        reference = "reference_shots = 2000, reference_atoms = [90, 900]"
        return f'name = "calibration", fitted = ["{effect}"], {stated}, {reference}'

    assert status(tmp_path, f'name = "detector", {GROWING}', check("detector"), 8) == "inconclusive"
    assert status(tmp_path, f'name = "forgets-growth", {GROWING}', check("forgets-growth"), 8) == "failed"


def test_the_check_of_the_diagnosis(tmp_path):
    finds = 'name = "diagnosis", unstated = ["drift"], finds = "drift", share = 0.7'
    assert status(tmp_path, 'name = "drift", y = 0.4', finds, 12) == "passed"
    assert status(tmp_path, 'name = "drift", y = 0.001', finds, 12) == "failed"
    assert status(tmp_path, 'name = "drift", y = 0.4', 'name = "diagnosis", unstated = ["drift"]', 8) == "failed"
