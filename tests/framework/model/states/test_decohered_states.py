"""States outside the symmetric subspace, against brute force on 2^N levels, `qutip.piqs` and closed forms."""

import math

import numpy as np
import pytest
import qutip
from qutip.piqs import piqs
from scipy.stats import chi2, norm

import qubits
import spintomo as st

FALSE_ALARM = 1e-6
AXES = st.Layout([0.0, 0.7, np.pi / 2, 2.4], [0.0, 1.1, -2.0, 0.4])
ALL_THREE = {"depolarising": 0.15, "dephasing": 0.2, "decay": 0.3}
CHANNELS = [ALL_THREE, {"dephasing": 0.4}, {"decay": 1.0}, {"depolarising": 1.0}, {"dephasing": 1.0}, {}]


def generic(atoms):
    return st.make_state("random-mixed", atoms / 2, rank=2).full()


def exact_probabilities(state, noise=None):
    return st.simulate(state, AXES, noise=noise, sampler="exact").count.reshape(len(AXES), -1)


def require_same_figures(state, rho):
    expected = [qubits.probabilities(rho, *axis) for axis in zip(AXES.theta, AXES.phi)]
    assert exact_probabilities(state) == pytest.approx(np.array(expected), abs=1e-11)
    assert state.spin_weights == pytest.approx(qubits.spin_weights(rho), abs=1e-11)
    assert st.purity(state) == pytest.approx(np.trace(rho @ rho).real, abs=1e-11)
    assert st.fisher_information(state) == pytest.approx(qubits.fisher_information(rho), abs=1e-9)
    mean, second = qubits.moments(rho)
    assert state.moments().mean == pytest.approx(mean, abs=1e-11)
    assert state.moments().second == pytest.approx(second, abs=1e-11)


@pytest.mark.parametrize("atoms", [1, 4, 5])
@pytest.mark.parametrize("channel", CHANNELS, ids=str)
def test_a_decohered_state_is_that_of_brute_force(atoms, channel):
    before = qubits.embedded(generic(atoms))
    after = qubits.after_channels(before, **channel)
    state = st.decohere(generic(atoms), **channel)
    require_same_figures(state, after)
    require_same_figures(st.from_piqs(state.to_piqs(), atoms), after)
    assert st.fidelity(state, generic(atoms)) == pytest.approx(qubits.fidelity(after, before), abs=1e-6)


def test_channels_follow_each_other_also_on_blocks():
    once = st.decohere(generic(4), decay=0.3)
    first = qubits.after_channels(qubits.embedded(generic(4)), decay=0.3)
    second = qubits.after_channels(first, **ALL_THREE)
    for state in (once, st.from_piqs(once.to_piqs(), 4)):
        twice = st.decohere(state, **ALL_THREE)
        require_same_figures(twice, second)
        assert st.fidelity(twice, once) == pytest.approx(qubits.fidelity(second, first), abs=1e-6)


@pytest.mark.parametrize("through_piqs", [False, True])
def test_draws_follow_brute_force(through_piqs):
    state = st.decohere(generic(4), **ALL_THREE)
    rho = qubits.after_channels(qubits.embedded(generic(4)), **ALL_THREE)
    shots = st.simulate(st.from_piqs(state.to_piqs(), 4) if through_piqs else state, AXES, 20_000, seed=0)
    statistic = 0.0
    for theta, phi in zip(AXES.theta, AXES.phi):
        found = np.bincount(np.rint(2 - shots.m[shots.theta == theta]).astype(int), minlength=5)
        expected = 20_000 * qubits.probabilities(rho, theta, phi)
        statistic += np.sum((found - expected) ** 2 / expected)
    assert statistic < chi2.isf(FALSE_ALARM, 4 * len(AXES))


def test_exact_probabilities_have_the_noise_that_is_drawn():
    noise = st.Noise(sigma_omega=0.3, sigma_phi=0.4, effects=[st.make_effect("misread", up=0.1)])
    state = st.decohere(st.make_state("coherent", 2, theta=1.0, phi=1.0), **ALL_THREE)
    shots = st.simulate(state, AXES, 20_000, noise, seed=0)
    found = [np.bincount(np.rint(2 - shots.m[shots.theta == theta]).astype(int), minlength=5) for theta in AXES.theta]
    expected = 20_000 * exact_probabilities(state, noise)
    assert np.sum((found - expected) ** 2 / expected) < chi2.isf(FALSE_ALARM, 4 * len(AXES))


@pytest.mark.parametrize("j", [629.5, 500_000])
def test_a_product_state_stays_binomial_at_any_size(j):
    state = st.decohere(st.state_function("coherent", theta=1.0), **ALL_THREE)
    across = 0.85 * 0.8 * np.sqrt(0.7)
    bloch = np.array([across * np.sin(1.0), 0, 0.85 * 0.7 * np.cos(1.0) - 0.3])
    shots = st.simulate(state, AXES, 1000, seed=0, j=j)
    for theta, height in zip(AXES.theta, AXES.vectors @ bloch):
        scaled = (shots.m[shots.theta == theta] - j * height) / np.sqrt(j * (1 - height**2) / 2)
        assert abs(scaled.mean()) < norm.isf(FALSE_ALARM / 2) / np.sqrt(1000)
        assert chi2.ppf(FALSE_ALARM, 1000) < np.sum(scaled**2) < chi2.isf(FALSE_ALARM, 1000)


def test_closed_forms_at_large_sizes():
    atoms, up, down = 1260, 0.99, 0.01
    weights = st.decohere(st.make_state("coherent", 630), depolarising=2 * down).spin_weights
    for singlets in range(30):
        copies = math.comb(atoms, singlets) - (math.comb(atoms, singlets - 1) if singlets else 0)
        size = atoms - 2 * singlets + 1
        expected = copies * (up * down) ** singlets * (up**size - down**size) / (up - down)
        assert weights[630 - singlets] == pytest.approx(expected, abs=1e-11)
    cat = st.make_state("cat", 20)
    assert st.fidelity(st.decohere(cat, 2 * down), cat) == pytest.approx((up**40 + down**40 + (up - down) ** 40) / 2)


def test_piqs_evolves_to_the_same_matrix():
    atoms = 6
    start = st.decohere(generic(atoms)).to_piqs()
    system = piqs.Dicke(atoms, emission=0.3, dephasing=0.5)
    options = {"atol": 1e-12, "rtol": 1e-10}
    evolved = qutip.mesolve(system.liouvillian(), start, [0, 1], options=options).final_state
    ours = st.decohere(generic(atoms), dephasing=1 - np.exp(-0.25), decay=1 - np.exp(-0.3))
    assert np.abs((ours.to_piqs() - evolved).full()).max() < 1e-8

    state = st.from_piqs(evolved, atoms)
    assert st.purity(state) == pytest.approx(piqs.purity_dicke(evolved))
    assert state.moments().mean == pytest.approx(qutip.expect(list(piqs.jspin(atoms)), evolved))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: st.decohere(generic(2), decay=2), "decay must be"),
        (lambda: st.from_piqs(piqs.ghz(4), 5), "12 rows"),
        (lambda: st.from_piqs(np.full((4, 4), 0.25), 2), "between different total spins"),
        (lambda: st.from_piqs(np.eye(4), 2), "trace one"),
        (lambda: st.from_piqs(np.diag([1.5, 0, 0, -0.5]), 2), "negative eigenvalue"),
        (lambda: st.from_piqs(np.diag([np.nan, 0, 0, 1]), 2), "NaN"),
        (lambda: st.from_piqs("ghz", 2), "must be a qutip.Qobj"),
        (lambda: st.Multipoles.from_state(st.decohere(generic(2), 0.1)), "several total spins"),
        (lambda: st.fidelity(st.decohere(generic(2), 0.1), generic(3)), "Make them agree"),
        (lambda: st.make_state("decohered", 1, of={"twist": 1}), "name of a state"),
    ],
)
def test_bad_input_is_explained(call, message):
    with pytest.raises(st.InputError, match=message):
        call()
