"""States on a few Dicke levels: against QuTiP, the dense code, and closed forms."""

import numpy as np
import pytest
import qutip
from scipy import stats

import oracles
import spintomo as st
from spintomo import kernels
from spintomo.model.states.local_state import localised
from spintomo.plugin import LocalState, Mixture, draw_projections

HUGE = 1_999_999.5


def generic_amplitudes(levels=6, kets=2):
    return np.random.default_rng(0).normal(size=(levels, 2 * kets)).view(complex)


def in_qutip(state):
    padded = np.pad(state.amplitudes, ((0, state.two_j + 1 - len(state.amplitudes)), (0, 0)))
    factor = oracles.rotation(state.two_j / 2, state.theta, state.phi).full() @ padded
    return qutip.Qobj(factor @ factor.conj().T)


@pytest.mark.parametrize("beta", [0, 1e-7, 0.01, 0.3, np.pi / 2, 2.5, np.pi])
def test_kravchuk_functions_are_rotation_elements(beta):
    expected = (-1j * beta * qutip.jmat(40.5, "y")).expm().full().real[:, :30].T
    assert kernels.kravchuk_functions(81, beta, np.arange(82), 30) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("beta", [1e-3, 0.03])
def test_they_stay_orthonormal_where_their_start_underflows(beta):
    first, last = kernels.reached_levels(4_000_000, beta, 1000)
    rows = kernels.kravchuk_functions(4_000_000, beta, np.arange(first, last + 1), 1000)[::111]
    assert rows @ rows.T == pytest.approx(np.eye(10), abs=1e-7)


def test_turning_and_figures_of_merit():
    state = LocalState(30.5, generic_amplitudes(), 0.7, 2.0)
    rho = in_qutip(state)
    turn = oracles.rotation(30.5, 1.9, -0.4)
    other = LocalState(30.5, generic_amplitudes(4, 1), 0.8, 2.1)
    assert state.matrix() == pytest.approx(rho.full(), abs=1e-12)
    assert state.rotated(1.9, -0.4).matrix() == pytest.approx((turn * rho * turn.dag()).full(), abs=1e-12)
    assert st.fidelity(state, other) == pytest.approx(qutip.expect(rho, in_qutip(other)))
    assert st.fidelity(rho, other) == pytest.approx(qutip.expect(rho, in_qutip(other)))
    assert st.purity(state) == pytest.approx(rho.purity())
    assert st.fisher_information(state) == pytest.approx(st.fisher_information(rho), abs=1e-6)
    assert (st.Multipoles.from_state(state, 5) - st.Multipoles.from_state(rho, 5)).norm() < 1e-12


@pytest.mark.parametrize(("theta", "phi"), [(0.7, 2.0), (0.9, 2.1), (1.5, -1.0), (2.6, 5.0)])
def test_draws_follow_the_exact_distribution(theta, phi):
    state = LocalState(60.5, generic_amplitudes(), 0.7, 2.0)
    m = draw_projections(state, np.full(10_000, theta), np.full(10_000, phi), np.random.default_rng(1))
    counts = np.bincount((60.5 - m).astype(int), minlength=122)
    oracles.assert_follows(counts, oracles.probabilities(in_qutip(state), theta, phi))


def test_a_coherent_state_of_four_million_atoms_is_binomial():
    shots = st.simulate(st.state_function("coherent", theta=0.4), st.Layout(1.4, 0), 5000, seed=1, j=HUGE)
    down = stats.binom(2 * HUGE, np.sin(0.5) ** 2)
    assert stats.kstest(HUGE - shots.m, down.cdf).pvalue > oracles.FALSE_ALARM


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("one-axis-twisted", {"twist": 0.001, "dephasing": 0.02}),
        ("two-axis-twisted", {"twist": 0.0004}),
        ("dicke", {"excitations": 3}),
    ],
)
def test_the_states_are_the_dense_ones(name, options):
    generator = st.state_function(name, theta=0.7, phi=2.0, **options)
    local = generator.make(1000.5)
    dense = Mixture(generator.around_z(1000.5)).rotated(0.7, 2.0)
    assert isinstance(local, LocalState) and len(local.amplitudes) < 200
    for state in (local, localised(dense)):
        overlap = np.linalg.norm(Mixture(state.factor).factor.conj().T @ dense.factor) ** 2
        assert st.purity(state) + st.purity(dense) - 2 * overlap < 1e-10


def test_twisting_has_the_moments_of_kitagawa_and_ueda():
    j, twist = 500_000, 5.45e-6
    moments = st.Multipoles.from_state(st.state_function("one-axis-twisted", twist=twist).make(j), 2).moments(j)
    a = -np.expm1((2 * j - 2) * np.log1p(-2 * np.sin(twist) ** 2))
    log_cos = np.log1p(-2 * np.sin(twist / 2) ** 2)
    b = 4 * np.sin(twist) * np.exp((2 * j - 2) * log_cos)
    variances = j / 2 * (1 + (j - 0.5) / 2 * (a + np.array([-1, 1]) * np.hypot(a, b)))
    assert np.linalg.eigvalsh(moments.covariance[:2, :2]) == pytest.approx(variances, rel=1e-6)
    assert j - moments.mean[2] == pytest.approx(-j * np.expm1((2 * j - 1) * log_cos), rel=1e-6)


def as_estimate(state):
    return st.Estimate(st.Multipoles.from_state(state, 2), state.two_j / 2, state=state)


def test_the_wigner_function_is_the_oscillators_in_the_limit():
    amplitudes = generic_amplitudes()
    rho = qutip.Qobj(amplitudes @ amplitudes.conj().T).unit()
    estimate = as_estimate(LocalState(HUGE, amplitudes))
    for x, p in [(0, 0), (0.5, -1.2), (-2.0, 0.3)]:
        wigner = estimate.wigner(np.hypot(x, p) / np.sqrt(HUGE), np.arctan2(p, x))[0, 0]
        assert wigner / np.sqrt(2 * np.pi * HUGE) == pytest.approx(qutip.wigner(rho, [x], [p])[0, 0], abs=1e-5)


def test_it_is_that_of_the_multipoles_where_both_exist():
    state = LocalState(5000.5, generic_amplitudes(kets=1), 0.02, 1.0)
    thetas, phis = np.linspace(0, 0.06, 7), np.linspace(0, 6, 9)
    expected = st.Multipoles.from_state(Mixture(state.factor), 1000).wigner(thetas, phis)
    assert np.abs(as_estimate(state).wigner(thetas, phis) - expected).max() < 2e-3 * np.abs(expected).max()


@pytest.mark.parametrize(
    "too_large",
    [
        lambda: st.make_state("random-pure", j=HUGE),
        lambda: st.make_state("one-axis-twisted", j=HUGE, twist=1e-3),
        lambda: as_estimate(LocalState(HUGE, [1])).to_qobj(),
        lambda: st.simulate(st.make_state("cat", j=10_000), st.Layout(0, 0), 1),
    ],
)
def test_what_is_really_too_large_is_refused(too_large):
    with pytest.raises(st.InputError, match="a localised state"):
        too_large()
