"""The bound against closed forms, and against a Fisher information from QuTiP and finite differences."""

import numpy as np
import pytest
import qutip
from scipy.linalg import orth

import spintomo as st
from spintomo.design.cramer_rao import bounds_of

STEP = 1e-6


def planned(name, axes, shots=100):
    layout = st.make_layout(name, axes=axes)
    return st.Layout(layout.theta, layout.phi, shots=shots)


def factor_of(j, rank):
    draws = np.random.default_rng(rank).normal(size=(2, round(2 * j) + 1, rank))
    return draws[0] + 1j * draws[1]


def matrix_of(factor):
    return factor @ factor.conj().T / np.sum(np.abs(factor) ** 2)


def kets_along(j, theta, phi):
    x, y, z = (operator.full() for operator in qutip.jmat(j))
    return np.linalg.eigh(np.sin(theta) * (np.cos(phi) * x + np.sin(phi) * y) + np.cos(theta) * z)[1][:, ::-1]


def brute_force(layout, factor, outcomes=lambda p: p, turns=((0.0, 1.0),), part=lambda rho: rho):
    """The parameters are the entries of the factor, whose redundancy a pseudo-inverse removes."""
    j = (len(factor) - 1) / 2
    steps = STEP * np.eye(factor.size).reshape(-1, *factor.shape)
    changes = np.array([matrix_of(factor + step) - matrix_of(factor - step) for step in (*steps, *(1j * steps))])
    changes /= 2 * STEP
    matrices = np.array([matrix_of(factor), *changes])
    information = 0
    for theta, phi, shots in zip(layout.theta, layout.phi, layout.shots):
        levels = 0
        for turn, chance in turns:
            kets = kets_along(j, theta, phi + turn)
            levels = levels + chance * np.einsum("am,nab,bm->nm", kets.conj(), matrices, kets).real
        probabilities, *derivatives = outcomes(levels)
        information = information + shots * (derivatives / probabilities) @ np.transpose(derivatives)
    parts = np.array([part(change).ravel() for change in changes])
    metric = (parts @ parts.conj().T).real
    variance = np.trace(np.linalg.pinv(information, 1e-9, hermitian=True) @ metric)
    return np.sqrt(variance) / np.linalg.norm(part(matrix_of(factor)))


def test_a_mixed_qubit_on_three_axes():
    # Each component of the Bloch vector has the variance 1/M, and |rho|^2 = 1/2.
    layout = st.Layout([0, np.pi / 2, np.pi / 2], [0, 0, np.pi / 2], shots=400)
    assert st.cramer_rao(layout, np.eye(2) / 2) == pytest.approx(np.sqrt(3 / 400))


@pytest.mark.parametrize(("j", "rank"), [(1.5, 1), (2, 2), (2.5, 6)])
def test_generic_states_of_each_rank(j, rank):
    layout = planned("fibonacci", 14, shots=np.arange(1, 15) * 10)
    factor = factor_of(j, rank)
    assert st.cramer_rao(layout, matrix_of(factor)) == pytest.approx(brute_force(layout, factor), rel=1e-6)


def test_counting_and_azimuth_noise():
    layout, factor = planned("fibonacci", 12), factor_of(1.5, 2)
    seen = np.linspace(-6, 6, 601)
    density = np.exp(-((seen - (1.5 - np.arange(4))[:, None]) ** 2) / 0.6**2)
    nodes, weights = np.polynomial.hermite_e.hermegauss(15)
    turns = list(zip(0.2 * nodes, weights / weights.sum()))
    expected = brute_force(layout, factor, lambda p: p @ density / density[0].sum(), turns)
    noise = st.Noise(sigma_n=0.6, sigma_phi=0.2)
    assert st.cramer_rao(layout, matrix_of(factor), noise) == pytest.approx(expected, rel=2e-3)


def test_pointing_noise_and_misreading_shorten_a_bloch_vector():
    layout = st.Layout([0, np.pi / 2, np.pi / 2], [0, 0, np.pi / 2], shots=400)
    noise = st.Noise(sigma_omega=0.1, effects=[st.make_effect("misread", up=0.1, down=0.1)])
    contrast = 0.8 * (1 - 0.1**2 / 2)
    assert st.cramer_rao(layout, np.eye(2) / 2, noise) == pytest.approx(np.sqrt(3 / 400) / contrast, rel=1e-4)


def test_one_exact_population_loses_nothing():
    layout, state = planned("fibonacci", 12), matrix_of(factor_of(1.5, 2))
    noise = st.Noise(effects=[st.make_effect("detector", sigma_up=2)])
    assert st.cramer_rao(layout, state, noise) == pytest.approx(st.cramer_rao(layout, state), rel=1e-3)


def test_the_mirror_even_part_on_the_equator():
    # The operators that the equator measures span the even part.
    kets = np.hstack([kets_along(1.5, np.pi / 2, phi) for phi in np.linspace(0, 3, 9)])
    span = orth(np.array([np.outer(ket, ket.conj()).ravel() for ket in kets.T]).T)

    def even_part(matrix):
        return span.conj().T @ matrix.ravel()

    layout, factor = planned("equator", 5), factor_of(1.5, 4)
    bounds = bounds_of(layout, matrix_of(factor), st.Noise())
    assert bounds.whole is None
    assert bounds.even == pytest.approx(brute_force(layout, factor, part=even_part), rel=1e-6)


@pytest.mark.parametrize(
    ("layout", "state", "noise", "message"),
    [
        (planned("fibonacci", 3), np.eye(5) / 5, None, "do not determine the state"),
        (planned("fibonacci", 3), st.make_state("coherent", j=630), None, "up to j = 32"),
        (planned("fibonacci", 20_000), np.eye(61) / 61, None, "Use fewer axes"),
        (st.make_layout("fibonacci", axes=9), np.eye(2) / 2, None, "plans its shots"),
        (planned("fibonacci", 30), np.eye(9) / 9, st.Noise(sigma_atoms=1), "one atom number"),
        (planned("fibonacci", 9), st.decohere(st.make_state("cat", j=1), dephasing=0.1), None, "one symmetric spin"),
    ],
)
def test_what_has_no_bound_is_refused(layout, state, noise, message):
    with pytest.raises(st.InputError, match=message):
        st.cramer_rao(layout, state, noise)
