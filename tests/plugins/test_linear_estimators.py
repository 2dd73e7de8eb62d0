import numpy as np
import pytest
import qutip
from scipy.special import poch, sph_harm_y

import oracles
import spintomo as st

SPINS = pytest.mark.parametrize("j", [0.5, 1, 2.5, 6])


def exact_shots(state, layout):
    return st.Shots(**oracles.exact_columns(state, layout.theta, layout.phi, layout.weight))


def element(k, q, theta, phi):
    return np.sqrt(4 * np.pi / (2 * k + 1)) * sph_harm_y(k, q, theta, phi).conj()


@SPINS
@pytest.mark.parametrize("name", ["fbp", "direct"])
def test_exact_probabilities_return_the_state(j, name):
    state = oracles.random_state(j)
    estimate = st.reconstruct(exact_shots(state, st.make_layout("gauss-legendre", degree=round(2 * j))), name)
    assert np.abs(estimate.to_qobj().full() - state.full()).max() < 1e-12


@SPINS
def test_direct_needs_no_more_than_4j_plus_1_axes(j):
    state = oracles.random_state(j)
    estimate = st.reconstruct(exact_shots(state, st.make_layout("random", axes=round(4 * j) + 1)), "direct")
    assert np.abs(estimate.to_matrix() - state.full()).max() < 1e-10


@SPINS
def test_the_plane_returns_the_even_part(j):
    state = oracles.random_state(j)
    estimate = st.reconstruct(exact_shots(state, st.make_layout("equator", axes=round(2 * j) + 1)), "fbp-plane")
    thetas, phis = np.array([0.2, 1.0, 2.2]), np.array([0.5, 4.0])
    even = sum(qutip.spin_wigner(state, t, phis)[0].T for t in (thetas, np.pi - thetas)) / 2
    assert np.abs(estimate.multipoles.wigner(thetas, phis) - even).max() < 1e-12
    assert estimate.determined[0, 1].tolist()[:2] == [False, True]


@pytest.mark.parametrize(("hemisphere", "theta"), [("north", 0.3), ("south", np.pi - 0.3)])
def test_completion_at_the_papers_size(hemisphere, theta):
    state = st.make_state("one-axis-twisted", j=629.5, twist=0.004, theta=theta, phi=1.0)
    shots = st.simulate(state, st.make_layout("equator", axes=1260), sampler="exact")
    estimate = st.reconstruct(shots, "fbp-plane", hemisphere=hemisphere)
    assert estimate.k_max == 1259 and np.abs(estimate.to_matrix() - state.proj().full()).max() < 1e-10


def test_the_papers_formulas_shot_by_shot():
    theta, phi, c = np.array([0.4, 2.0, 1.1]), np.array([0.3, 1.9, 5.0]), np.array([0.2, 0.5, 0.3])
    j, m, k, q = np.array([10, 10.5, 2]), np.array([3, -7.5, 1]), 5, 3
    noise = st.Noise(sigma_n=2, sigma_omega=0.1, sigma_phi=0.05, phase_noise=0.4)
    t = np.array([oracles.clebsch(a, k, b, b) if k <= 2 * a else 0 for a, b in zip(j, m)])
    damping = np.exp(-(4 / (2 * j * (2 * j - 1)) + 0.01 / 4) * k * (k + 1))
    damping *= np.exp(-0.5 * q**2 * (0.05**2 + (0.16 * np.sin(phi)) ** 2 / 2))
    plane_filter = np.pi * poch((k - q + 1) / 2, 0.5) * poch((k + q + 1) / 2, 0.5)
    for name, polar, factor in [("fbp", theta, 2 * k + 1), ("fbp-plane", np.pi / 2, plane_filter)]:
        shots, terms = st.Shots(polar, phi, j, m, weight=7 * c), factor * c * t * element(k, q, polar, phi)
        plain = st.reconstruct(shots, name, k_max=8, noise=noise, damping="none")
        damped = st.reconstruct(shots, name, k_max=8, noise=noise)
        assert plain.multipoles[k, q] == pytest.approx(terms.sum(), abs=1e-13)
        assert damped.multipoles[k, q] == pytest.approx(terms @ damping, abs=1e-13)
        assert damped.blur.degree == pytest.approx(2 * plain.blur.degree) and plain.blur.order > 0


def test_uncertainties_of_single_shots_override_the_noise():
    shots = st.Shots([0.4, 0.4], 1.0, 10, [3, 3], sigma_n=[0, 2], sigma_phi=[0.3, 0])
    plain, damped = (st.reconstruct(shots, "fbp", k_max=4, damping=d).multipoles[4, 2] for d in ("none", "paper"))
    assert damped / plain == pytest.approx((np.exp(-0.18) + np.exp(-80 / 380)) / 2)


@pytest.mark.parametrize(("name", "layout"), [("fbp", "fibonacci"), ("direct", "fibonacci"), ("fbp-plane", "equator")])
def test_lists_histograms_and_opposite_axes_are_the_same_data(name, layout):
    axes = st.make_layout(layout, axes=30)
    listed = st.simulate(oracles.random_state(1.5), st.Layout(axes.theta, axes.phi), np.arange(30) + 5, seed=1)
    counts = np.array([[np.sum((listed.phi == p) & (listed.m == 1.5 - n)) for n in range(4)] for p in axes.phi])
    histogram = st.Shots(axes.theta.repeat(4), axes.phi.repeat(4), 1.5, np.tile(1.5 - np.arange(4), 30), counts.ravel())
    flip = np.arange(len(listed)) % 3 == 0
    opposite = listed.replace(
        theta=np.where(flip, np.pi - listed.theta, listed.theta),
        phi=listed.phi + np.pi * flip,
        m=listed.m * (1 - 2 * flip),
    )
    first, *others = (st.reconstruct(s, name, k_max=3).multipoles for s in (listed, histogram, opposite))
    assert counts.min() == 0 and max((other - first).norm() for other in others) < 1e-12


def test_outcomes_are_rounded_and_clipped_with_a_count():
    options = {"k_max": 400, "damping": "none"}
    raw = st.reconstruct(st.Shots(0.3, 0, [630.1, 629.6], [620.3, 633.0]), "fbp", **options)
    clean = st.reconstruct(st.Shots(0.3, 0, [630, 629.5], [620, 629.5]), "fbp", **options)
    assert (raw.multipoles - clean.multipoles).norm() == 0 and raw.diagnostics["clipped"] == 1
    with pytest.raises(st.InputError, match="n_up - n_down"):
        st.reconstruct(st.Shots(0.3, 0, 50, [90, 100]), "fbp", k_max=2)


def test_a_million_atoms():
    layout, j = st.make_layout("gauss-legendre", degree=10), 5e5
    m = np.rint(j * np.cos(layout.theta))
    estimate = st.reconstruct(st.Shots(layout.theta, layout.phi, j, m, weight=layout.weight), "fbp")
    assert estimate.k_max == 10 and estimate.moments().mean == pytest.approx([0, 0, j], abs=1)


@pytest.mark.parametrize(
    ("name", "layout", "options", "k_max"),
    [
        ("fbp-plane", "equator", {"axes": 18}, 17),
        ("fbp-plane", "equator", {"axes": 99}, 60),
        ("fbp", "gauss-legendre", {"degree": 40}, 40),
    ],
)
def test_the_default_degree_is_what_the_layout_supports(name, layout, options, k_max):
    estimate = st.reconstruct(
        st.simulate(st.make_state("cat", j=30), st.make_layout(layout, **options), 1, seed=0), name
    )
    assert estimate.k_max == k_max and f"Chose k_max = {k_max}" in estimate.notes[0]


@pytest.mark.parametrize(
    ("name", "layout"),
    [
        ("fbp-plane", st.make_layout("fibonacci", axes=30)),
        ("fbp", st.make_layout("equator", axes=30)),
        ("fbp", st.Layout([0, 0.1, 0.1], [0, 0, 1])),
        ("direct", st.make_layout("equator", axes=30)),
        ("direct", st.make_layout("fibonacci", axes=8)),
        (
            "direct",
            st.Layout(
                np.tile([0.5, 1, 2, np.pi - 0.5], 4),
                np.tile([0, 1, 0.5, np.pi], 4) + np.repeat(range(4), 4) * 2 * np.pi,
            ),
        ),
    ],
)
def test_unusable_axes_say_what_is_undetermined(name, layout):
    with pytest.raises(st.InputError, match="undetermined"):
        st.reconstruct(st.simulate(oracles.random_state(2), layout, 5, seed=0), name)


def test_direct_needs_a_policy_for_a_varying_j_and_reports_what_it_dropped():
    layout, noise = st.make_layout("fibonacci", axes=60), st.Noise(sigma_atoms=1)
    shots = st.simulate(st.state_function("coherent"), layout, 50, noise, seed=1, j=4)
    with pytest.raises(st.InputError, match="policy"):
        st.reconstruct(shots, "direct")
    selected = st.reconstruct(shots, "direct", policy="post-select")
    assert selected.diagnostics["dropped"] == np.sum(shots.j != 4) > 0
    assert (selected.multipoles - st.reconstruct(shots.select(shots.j == 4), "direct").multipoles).norm() < 1e-13
    assert st.reconstruct(shots, "direct", policy="rescale").diagnostics["dropped"] == 0


def test_counting_noise_as_large_as_the_spin_is_accepted_with_a_warning():
    noise = st.Noise(sigma_n=11)
    shots = st.simulate(st.make_state("coherent", j=20), st.make_layout("fibonacci", axes=200), 50, noise, seed=1)
    estimate = st.reconstruct(shots, noise=noise)
    assert estimate.blur.degree < 4 * noise.counting_exponent(20) and "not small against j" in estimate.notes[-1]


def test_no_azimuth_damping_is_recorded_where_none_is_applied():
    state, noise = st.make_state("coherent", j=3, theta=0.5, phi=1), st.Noise(sigma_phi=0.3)
    shots = st.simulate(state, st.Layout(np.arange(9) * np.pi / 9, 1.0), noise=noise, sampler="exact")
    assert st.reconstruct(shots, "fbp-plane", noise=noise).moments().mean[0] == pytest.approx(
        3 * np.sin(0.5) * np.cos(1)
    )


def test_a_tie_between_two_outcomes_has_no_preferred_side():
    layout = st.make_layout("fibonacci", axes=4000)
    mean = st.reconstruct(st.Shots(layout.theta, layout.phi, 0.5, 0, weight=1), "fbp").moments().mean
    assert np.abs(mean).max() < oracles.z_limit(3) * np.sqrt(0.75 / 4000)
