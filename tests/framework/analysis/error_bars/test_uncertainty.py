import numpy as np
import pytest
from scipy.stats import chi2

import oracles
import spintomo as st
from spintomo.model.values import angles

THETAS, PHIS = np.array([0.3, 1.9]), np.array([0.4, 2.0])
TURN = np.arange(9) * np.pi / 9
TILTED = st.Layout(*angles(np.column_stack([0.8 * np.cos(TURN), np.sin(TURN), -0.6 * np.cos(TURN)])))


def figures(estimate):
    values, moments = estimate.multipoles.values, estimate.moments()
    parts = [values.real, values.imag, estimate.multipoles.wigner(THETAS, PHIS), moments.mean, moments.second]
    return np.concatenate([np.ravel(part) for part in parts])


def error_bars(errors):
    parts = [errors.multipoles(), errors.wigner(THETAS, PHIS), errors.moments().mean, errors.moments().second]
    return np.concatenate([np.ravel(part) for part in parts])


@pytest.mark.parametrize(
    ("name", "layout", "shots_per_axis", "options"),
    [
        ("fbp", st.make_layout("gauss-legendre", degree=4), 2 + np.arange(23), {"k_max": 4}),
        ("fbp", st.make_layout("fibonacci", axes=500), 1, {"k_max": 4}),
        ("direct", st.make_layout("random", axes=15), 40, {}),
        ("fbp-plane", st.make_layout("equator", axes=300), 1, {"hemisphere": "north"}),
        ("fbp-plane", st.make_layout("equator", axes=9), 30, {"hemisphere": "south"}),
        ("fbp-plane", TILTED, 30, {"hemisphere": "north"}),
    ],
)
def test_closed_form_errors_are_the_scatter_over_repeats(name, layout, shots_per_axis, options):
    state, noise = st.make_state("random-pure", j=2), st.Noise(sigma_omega=0.1, sigma_phi=0.2)
    found, claimed = [], []
    for seed in range(300):
        shots = st.simulate(state, layout, shots_per_axis, noise, seed)
        estimate = st.reconstruct(shots, name, noise=noise, **options)
        found.append(figures(estimate))
        if seed < 40:
            claimed.append(error_bars(st.uncertainty(estimate, shots)) ** 2)
    variance, mean = np.var(found, axis=0, ddof=1), np.mean(claimed, axis=0)
    error = np.hypot(mean * np.sqrt(2 / 299), np.std(claimed, axis=0) / np.sqrt(40))
    assert np.all(np.abs(variance - mean) < 1.1 * oracles.z_limit(mean.size) * error + 1e-20)  # 1.1 for the skew


@pytest.mark.parametrize(("axes", "shots_per_axis"), [(1500, 1), (30, 200)])
def test_the_bootstrap_agrees_with_the_closed_form(axes, shots_per_axis):
    layout = st.make_layout("fibonacci", axes=axes)
    shots = st.simulate(st.make_state("random-pure", j=1.5), layout, shots_per_axis, seed=1)
    estimate = st.reconstruct(shots, "fbp", k_max=3)
    closed, drawn = (error_bars(st.uncertainty(estimate, shots, resamples=n)) for n in (None, 500))
    assert drawn == pytest.approx(closed, rel=oracles.z_limit(closed.size) / np.sqrt(2 * 499), abs=1e-12)


def test_errors_need_the_right_counted_shots():
    state, layout = st.make_state("cat", j=1), st.make_layout("gauss-legendre", degree=2)
    exact, shots = st.simulate(state, layout, sampler="exact"), st.simulate(state, layout, 9, seed=0)
    with pytest.raises(st.InputError, match="probabilities"):
        st.uncertainty(st.reconstruct(exact, "fbp"), exact)
    with pytest.raises(st.InputError, match="same shots"):
        st.uncertainty(st.reconstruct(shots, "fbp"), st.simulate(state, layout, 8, seed=0))


def test_negativity_is_marked_only_where_it_is_real():
    theta, phi = np.meshgrid(np.linspace(0, np.pi, 21), np.linspace(0, 6, 20), indexing="ij")
    layout = st.make_layout("gauss-legendre", degree=8)
    for name, options, some in [("dicke", {"excitations": 1}, True), ("maximally-mixed", {}, False)]:
        state = st.make_state(name, j=4, **options)
        shots = st.simulate(state, layout, 300 if some else 3, seed=1)
        estimate = st.reconstruct(shots, "fbp")
        marked = st.uncertainty(estimate, shots).negative(theta, phi, false_alarm=oracles.FALSE_ALARM)
        assert estimate.multipoles.wigner(theta[:, 0], phi[0]).min() < 0 and marked.any() == some
        assert np.all(st.Multipoles.from_state(state).wigner(theta[:, 0], phi[0])[marked] < 0)


def test_the_wiener_filter_beats_both_other_settings_at_the_papers_size():
    state = st.state_function("one-axis-twisted", twist=0.0041, dephasing=0.143).make(630)
    noise, truth = st.Noise(sigma_n=11), st.Multipoles.from_state(state, 400)
    shots = st.simulate(state, st.make_layout("equator", axes=180), 56, noise, seed=1)
    plain, damped, wiener = (
        st.reconstruct(shots, "fbp-plane", noise=noise, hemisphere="north", damping=damping)
        for damping in ("none", "paper", "wiener")
    )
    assert (wiener.multipoles - truth).norm() < min((e.multipoles - truth).norm() for e in (plain, damped))
    # However it is damped, an estimate gives the same moments once its recorded blur is removed.
    for estimate in (damped, wiener):
        assert estimate.moments().variance(np.pi / 2, 0.1) == pytest.approx(
            plain.moments().variance(np.pi / 2, 0.1), abs=0.5
        )


def twisted_runs(layout, shots_per_axis, noise, repeats):
    state = st.make_state("one-axis-twisted", j=12, twist=0.05, theta=0.4)
    return [st.simulate(state, layout, shots_per_axis, noise, seed) for seed in range(repeats)]


@pytest.mark.parametrize(("name", "axes", "shots_per_axis"), [("equator", 12, 300), ("fibonacci", 800, 1)])
def test_goodness_of_fit_holds_its_level(name, axes, shots_per_axis):
    noise = st.Noise(sigma_n=1)
    runs = twisted_runs(st.make_layout(name, axes=axes), shots_per_axis, noise, repeats=300)
    p_values = np.array([st.goodness_of_fit(shots, noise).p_value for shots in runs])
    assert np.sum(p_values < 0.1) < 30 + oracles.z_limit() * np.sqrt(27) and np.median(p_values) < 0.95


@pytest.mark.parametrize(("name", "axes", "shots_per_axis"), [("equator", 12, 300), ("fibonacci", 3000, 1)])
def test_goodness_of_fit_finds_a_drift(name, axes, shots_per_axis):
    noise = st.Noise(sigma_n=1)
    (steady,) = twisted_runs(st.make_layout(name, axes=axes), shots_per_axis, noise, repeats=1)
    assert not st.goodness_of_fit(steady, noise).rejected
    drifted = steady.replace(m=steady.m + 1.5 * (np.arange(len(steady)) % 3000 < 600))
    result = st.goodness_of_fit(drifted, noise)
    assert result.rejected and result.p_value <= 2 * chi2.sf(result.chi_squared, result.dof) * (1 + 1e-9)


@pytest.mark.parametrize(
    ("name", "options", "resamples", "covers_truth"),
    [
        ("direct", {}, None, True),
        ("fbp", {}, 4, True),
        ("fbp", {"damping": "wiener"}, 4, False),
        ("projected", {}, 4, False),
        ("likelihood", {}, 4, False),
    ],
)
def test_only_linear_estimators_claim_to_cover_the_truth(name, options, resamples, covers_truth):
    shots = st.simulate(st.make_state("cat", j=1), st.make_layout("gauss-legendre", degree=2), 50, seed=0)
    estimate = st.reconstruct(shots, name, **options)
    assert st.uncertainty(estimate, shots, resamples=resamples).covers_truth is covers_truth
