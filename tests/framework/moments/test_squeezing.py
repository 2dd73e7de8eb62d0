import numpy as np
import pytest
import qutip

import oracles
import spintomo as st
from spintomo.moments.entanglement import _smallest_variance, entanglement_depth


def true_squeezing(state):
    spin = qutip.jmat((state.shape[0] - 1) / 2)
    mean = np.array([qutip.expect(a, state) for a in spin])
    second = np.array([[qutip.expect(a * b + b * a, state).real / 2 for a in spin] for b in spin])
    across = np.linalg.svd(mean[None])[2][1:]
    values, vectors = np.linalg.eigh(across @ second @ across.T)
    return values[0], vectors[:, 0] @ across, np.linalg.norm(mean)


@pytest.mark.parametrize("noise", [st.Noise(), st.Noise(sigma_omega=0.1, sigma_phi=0.2, phase_noise=0.5)])
def test_any_mean_spin_with_axis_noise_removed(noise):
    state = st.make_state("one-axis-twisted", j=10.5, twist=0.15, theta=2.0, phi=-1.0)
    variance, axis, length = true_squeezing(state)
    found = st.squeezing(st.simulate(state, st.make_layout("random", axes=9), noise=noise, sampler="exact"), noise)
    assert found.db == pytest.approx(10 * np.log10(variance / 5.25), abs=1e-3)
    assert abs(st.Layout(found.theta, found.phi).vectors[0] @ axis) == pytest.approx(1)
    assert found.wineland_db == pytest.approx(10 * np.log10(21 * variance / length**2), abs=1e-3)


@pytest.mark.parametrize(("axes", "shots_per_axis"), [(180, 56), (10_080, 1)])
def test_the_paper_sized_state_with_counting_noise_removed_once(axes, shots_per_axis):
    state = st.state_function("one-axis-twisted", twist=0.0041, dephasing=np.radians(8.2))
    noise, layout = st.Noise(sigma_n=11), st.make_layout("equator", axes=axes)
    results = [
        st.squeezing(st.simulate(state, layout, shots_per_axis, noise, s, j=630), noise, mean_spin=617.02)
        for s in range(4)
    ]
    for name, true, error in [
        ("db", -3.04, "db_error"),
        ("phi", np.radians(5.68), "angle_error"),
        ("wineland_db", -2.86, "db_error"),
    ]:
        mean, bar = (np.mean([getattr(result, key) for result in results]) for key in (name, error))
        assert abs(mean - true) < oracles.z_limit() * bar / 2


def test_a_fluctuating_atom_number_does_not_leak_into_a_tilted_state():
    state, noise = st.state_function("coherent", theta=1.0), st.Noise(sigma_atoms=5)
    shots = st.simulate(state, st.make_layout("fibonacci", axes=12), noise=noise, j=30, sampler="exact")
    assert st.squeezing(shots).db == pytest.approx(0, abs=1e-6)


def test_a_mean_spin_in_the_plane_is_not_taken_for_squeezing():
    shots = st.simulate(st.make_state("coherent", j=50, theta=1.0), st.make_layout("equator", axes=8), sampler="exact")
    found = st.squeezing(shots)
    assert found.db == pytest.approx(0, abs=1e-6)
    assert found.wineland_db == pytest.approx(-20 * np.log10(np.sin(1.0)))  # from the part of <J> that the axes see


@pytest.mark.parametrize(
    ("layout", "noise", "message"),
    [
        (st.Layout(0, 0), st.Noise(), "across the mean spin"),
        (st.make_layout("equator", axes=4), st.Noise(sigma_n=30), "noise may be too large"),
    ],
)
def test_an_undefined_figure_is_an_error(layout, noise, message):
    with pytest.raises(st.InputError, match=message):
        st.squeezing(st.simulate(st.make_state("coherent", j=50), layout, 100, seed=0), noise)


def test_the_sorensen_molmer_curves():
    for x in (0.3, 0.9, 0.99):
        assert _smallest_variance(1, x) == pytest.approx((1 - np.sqrt(1 - x * x)) / 2, abs=1e-8)
    jx, _, jz = qutip.jmat(20)
    ground = (jx * jx - 0.7 * jz).groundstate()[1]  # such a state lies on the curve of its own spin
    variance, mean = qutip.variance(jx, ground), qutip.expect(jz, ground)
    assert _smallest_variance(20, mean / 20) == pytest.approx(variance / 20, rel=1e-7)
    assert entanglement_depth(50 * variance * 1.0001, 50 * mean, 1000) == 39
    assert entanglement_depth(500, 1000, 1000) == 1


@pytest.mark.parametrize("tilt", [0.001, 0.01 * np.sin(np.arange(36) ** 2), -0.01, 0.04 * np.cos(np.arange(36) ** 2)])
def test_axes_slightly_off_the_plane(tilt):
    state, layout = st.make_state("two-axis-twisted", j=200, twist=0.002), st.make_layout("equator", axes=36)
    found = st.squeezing(st.simulate(state, st.Layout(layout.theta + tilt, layout.phi), 500, seed=1))
    true = 10 * np.log10(true_squeezing(state)[0] / 100)
    assert abs(found.db - true) < oracles.z_limit() * found.db_error < 1.5


def test_without_claims_the_squeezing_is_the_same_and_nothing_untested_is_given():
    noise = st.Noise(sigma_n=1)
    state = st.make_state("one-axis-twisted", j=20, twist=0.04)
    shots = st.simulate(state, st.make_layout("fibonacci", axes=20), 200, noise, seed=1)
    whole, quick = st.squeezing(shots, noise), st.squeezing(shots, noise, claims=False)
    assert (quick.db, quick.db_error) == (whole.db, whole.db_error)
    assert None not in (whole.wineland_db, whole.depth, whole.raw_db)
    assert (quick.wineland_db, quick.depth, quick.raw_db) == (None, None, None)
