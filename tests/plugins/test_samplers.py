import numpy as np
import pytest
import qutip

import oracles
import spintomo as st


def histogram(shots, j, rows=slice(None)):
    return np.bincount(np.rint(j - shots.m[rows]).astype(int), minlength=round(2 * j) + 1)


def assert_mean(samples, expected):
    assert abs(np.mean(samples) - expected) < oracles.z_limit() * np.std(samples) / np.sqrt(len(samples))


@pytest.mark.parametrize(("name", "j"), [("random-pure", 2.5), ("random-mixed", 3), ("random-pure", 630)])
def test_both_samplers_follow_the_quantum_distribution(name, j):
    state, layout = st.make_state(name, j=j), st.Layout([0.7, np.pi / 2], [1.1, -2.0])
    shots = st.simulate(state, layout, shots_per_axis=[100_000, 60_000], seed=1)
    exact = st.simulate(state, layout, sampler="exact")
    for theta, phi in zip(layout.theta, layout.phi):
        expected = oracles.probabilities(state, theta, phi)
        oracles.assert_follows(histogram(shots, j, shots.phi == phi), expected)
        assert np.abs(exact.count[exact.phi == phi] - expected).max() < 1e-12


@pytest.mark.parametrize("theta", [0, 0.3, 2.0, np.pi])
def test_a_large_coherent_spin_along_z(theta):
    state = st.make_state("coherent", j=40.5)
    shots = st.simulate(state, st.Layout(theta, 0.6), shots_per_axis=30_000, seed=2)
    oracles.assert_follows(histogram(shots, 40.5), oracles.probabilities(state, theta, 0.6))


@pytest.mark.parametrize("theta", [np.pi / 2, 0.8])
def test_single_shots_of_a_mixed_state(theta):
    state = st.make_state("random-mixed", j=40, rank=3)
    layout = st.Layout(theta, 0.6 + 1e-12 * np.arange(30_000))
    shots = st.simulate(state, layout, shots_per_axis=1, seed=2)
    oracles.assert_follows(histogram(shots, 40), oracles.probabilities(state, theta, 0.6))


@pytest.mark.parametrize("theta", [0, 0.7, np.pi])
def test_a_coherent_state_along_its_own_axis(theta):
    state = st.make_state("coherent", j=630, theta=theta, phi=1.1)
    assert set(st.simulate(state, st.Layout(theta, 1.1), 200, seed=1).m) == {630}


def test_counting_noise_is_independent_on_the_two_populations():
    shots = st.simulate(qutip.spin_state(50, 10), st.Layout(0, 0), 50_000, st.Noise(sigma_n=3), seed=1)
    up, down = shots.j + shots.m - 60, shots.j - shots.m - 40
    for samples, expected in [(up, 0), (down, 0), (up**2, 9), (down**2, 9), (up * down, 0)]:
        assert_mean(samples, expected)


def test_the_state_is_made_at_each_atom_number():
    state = st.state_function("dicke", excitations=2)
    shots = st.simulate(state, st.Layout(0, 0), 20_000, st.Noise(sigma_atoms=4), seed=1, j=30)
    assert np.array_equal(shots.m, shots.j - 2)
    assert_mean(2 * shots.j, 60)
    assert_mean((2 * shots.j - 60) ** 2, 16)


@pytest.mark.parametrize(
    ("noise", "phi", "mean_square_sine"),
    [
        (st.Noise(sigma_omega=0.2), 1.0, 0.04),
        (st.Noise(sigma_phi=0.2), 1.0, (1 - np.exp(-0.08)) / 2),
        (st.Noise(phase_noise=0.6), 1.0, (1 - np.exp(-((0.36 * np.sin(1.0)) ** 2))) / 2),
    ],
)
def test_axis_noise_tilts_the_axis_by_the_stated_amount(noise, phi, mean_square_sine):
    # Along an axis at the angle eta from a coherent state, <m^2> = j^2 - (j^2 - j/2) sin^2(eta).
    state, layout = qutip.spin_coherent(20, np.pi / 2, phi), st.Layout(np.pi / 2, phi)
    expected = 400 - 390 * mean_square_sine
    assert_mean(st.simulate(state, layout, 40_000, noise, seed=3).m ** 2, expected)
    exact = st.simulate(state, layout, noise=noise, sampler="exact")
    assert exact.count @ exact.m**2 == pytest.approx(expected, rel=1e-9)


def test_the_exact_sampler_refuses_counting_noise():
    with pytest.raises(st.InputError, match="sigma_n"):
        st.simulate(qutip.basis(2, 0), st.Layout(0, 0), noise=st.Noise(sigma_n=1), sampler="exact")
