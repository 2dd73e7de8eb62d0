import ducc0
import numpy as np
import pytest
import qutip
from scipy.stats import binom

import oracles
import spintomo as st


@pytest.mark.parametrize("j", [0.5, 1, 2.5, 4])
def test_wigner_function_matches_qutip(j):
    state = oracles.random_state(j)
    thetas, phis = np.array([0, 0.3, 1.2, 2.0, np.pi]), np.linspace(-1, 6, 7)
    expected = qutip.spin_wigner(state, thetas, phis)[0].T
    assert np.abs(st.Multipoles.from_state(state).wigner(thetas, phis) - expected).max() < 1e-12


def test_coefficients_of_both_signs_of_q_follow_the_definition():
    rho, m = oracles.random_state(2.5).full(), 2.5 - np.arange(6)
    found = st.Multipoles.from_state(rho)
    for k, q in [(0, 0), (3, -2), (3, 2), (5, -5), (4, 1)]:
        pairs = [(a, a + q) for a in range(6) if 0 <= a + q < 6]
        assert found[k, q] == pytest.approx(sum(rho[a, b] * oracles.clebsch(2.5, k, m[a], m[b]) for a, b in pairs))


@pytest.mark.parametrize("phis", [np.linspace(0, 2 * np.pi, 65), 0.3 + np.arange(50) * np.pi / 40, np.arange(33) / 5])
def test_uniform_and_arbitrary_grids_agree(phis):
    multipoles = st.Multipoles(oracles.random_multipoles(20))
    one_by_one = np.hstack([multipoles.wigner([0.5, 2.0], [phi]) for phi in phis])
    assert np.abs(multipoles.wigner([0.5, 2.0], phis) - one_by_one).max() < 1e-11


def test_a_map_of_degree_1260_matches_ducc():
    values = oracles.random_multipoles(1260) / 1260
    alm = np.concatenate([values[q:, q] for q in range(1261)])[None]
    expected = ducc0.sht.synthesis_2d(alm=alm, spin=0, lmax=1260, geometry="CC", ntheta=101, nphi=2560)[0]
    found = st.Multipoles(values).wigner(np.linspace(0, np.pi, 101), np.arange(2560) * np.pi / 1280)
    assert np.abs(found - expected).max() < 1e-10


def generic_state(j):
    """Complex and of full rank. Dividing by the trace spares the eigenvalues that Qobj.unit would take."""
    size = round(2 * j) + 1
    factor = np.random.default_rng(0).normal(size=(size, 2 * size)).view(complex)
    return qutip.Qobj(factor @ factor.conj().T / np.sum(np.abs(factor) ** 2))


@pytest.mark.parametrize("j", [0.5, 3, 629.5])
def test_probabilities_moments_and_matrix_of_a_generic_state(j):
    state = generic_state(j)
    multipoles, rho = st.Multipoles.from_state(state), state.full()
    assert np.abs(multipoles.probabilities(0.7, 1.1, j=j) - oracles.probabilities(state, 0.7, 1.1)).max() < 1e-13
    assert np.abs(multipoles.to_qobj(j=j).full() - rho).max() < 1e-13
    assert multipoles.norm() ** 2 == pytest.approx(np.sum(np.abs(rho) ** 2))
    moments, spin = multipoles.moments(j), qutip.jmat(j)
    assert moments.mean == pytest.approx([qutip.expect(a, state) for a in spin], abs=1e-9)
    second = [[qutip.expect(a * b + b * a, state).real / 2 for a in spin] for b in spin]
    assert moments.second == pytest.approx(np.array(second), abs=1e-10 * (j + 1) ** 2)


@pytest.mark.parametrize("theta", [0.0, 0.7, np.pi])
def test_a_coherent_state_of_the_papers_size_is_binomial(theta):
    multipoles = st.Multipoles.from_state(st.make_state("coherent", j=630, theta=theta, phi=1.1))
    expected = binom.pmf(np.arange(1261), 1260, np.sin((theta - 0.5) / 2) ** 2)
    assert np.abs(multipoles.probabilities(0.5, 1.1, j=630) - expected).max() < 1e-12


def test_a_million_atoms_at_bounded_degree():
    multipoles = st.Multipoles.from_state(st.make_state("coherent", j=5e5, theta=0.7, phi=1.1), k_max=4)
    assert multipoles.moments(5e5).mean[2] == pytest.approx(5e5 * np.cos(0.7), rel=1e-10)


def test_the_papers_printed_values():
    assert st.shot_kernel(20, 16, np.linspace(0, np.pi, 2001)).max() == pytest.approx(162.87396, abs=1e-5)
    assert st.Multipoles.from_state(st.make_state("cat", j=629), k_max=0)[0, 0] == pytest.approx(0.028183, abs=5e-7)


def test_spectrum_of_a_coherent_state_is_the_same_in_any_direction():
    spectrum = st.Multipoles.from_state(qutip.spin_coherent(4, 1.0, 2.0)).spectrum()
    assert spectrum == pytest.approx([oracles.clebsch(4, k, 4, 4) ** 2 / (2 * k + 1) for k in range(9)])


@pytest.mark.parametrize(
    ("state", "message"),
    [
        (2 * qutip.basis(3, 0), "unit"),
        (qutip.basis(3, 0).dag(), "ket or density matrix"),
        (qutip.bell_state(), "one spin"),
        ([[0.5, 1], [0, 0.5]], "Hermitian"),
        ([np.nan, 1], "NaN"),
        ("up", "Qobj"),
    ],
)
def test_what_is_not_a_state_is_refused(state, message):
    with pytest.raises(st.InputError, match=message):
        st.Multipoles.from_state(state)
