"""Effects of every stage, through every consumer of the chain."""

import itertools

import numpy as np
import pytest
import qutip
from scipy import stats

import oracles
import sample_effects as own
import spintomo as st
from spintomo.model.effects.contract import STAGES
from spintomo.plugin import Sampler, effects_at
from spintomo.testing import conformance_cases
from spintomo_plugins.samplers import SternGerlach

MISREAD = st.make_effect("misread", up=0.12, down=0.03)
EVERY_FIELD = st.Noise(sigma_n=1.5, sigma_omega=0.1, sigma_phi=0.2, phase_noise=0.5, sigma_atoms=2)
FIELD_EFFECTS = [effect for stage in STAGES for effect in effects_at(EVERY_FIELD, stage)]
SOUND = [MISREAD, own.Gains(), own.HeavyTails(), own.Loss(), own.ShortPulse(), own.OneMore(), own.OnlyDrawn()]
FAULTY = [
    own.SwappedResponse(up=0.1, down=0.05),
    own.NoCovariance(up=0.1),
    own.ClaimsGaussian(),
    own.WideDensity(),
    own.NoJitter(),
    own.EvenOdds(),
]
SPHERE = st.make_layout("fibonacci", axes=24)
BOTH_WAYS = st.Layout(np.r_[SPHERE.theta, np.pi - SPHERE.theta], np.r_[SPHERE.phi, SPHERE.phi + np.pi])


def by_name(effect):
    return effect.name


def noise_of(*effects, **fields):
    return st.Noise(effects=effects, **fields)


@pytest.mark.parametrize("effect", [*FIELD_EFFECTS, *SOUND], ids=by_name)
def test_sound_effects_conform(effect):
    for case in conformance_cases(effect):
        case()


@pytest.mark.parametrize("effect", FAULTY, ids=by_name)
def test_the_suite_holds_draw_response_and_moments_against_each_other(effect):
    with pytest.raises(AssertionError, match="draws"):
        for case in conformance_cases(effect):
            case()


def test_misreading_against_every_pattern_of_flips():
    state, theta, phi = oracles.random_state(2.5), 0.8, 2.0
    expected = np.zeros(6)
    for downs, chance in enumerate(oracles.probabilities(state, theta, phi)):
        is_down = np.arange(5) < downs
        flip = np.where(is_down, 0.03, 0.12)
        for flipped in map(np.array, itertools.product([False, True], repeat=5)):
            expected[np.sum(is_down ^ flipped)] += chance * np.prod(np.where(flipped, flip, 1 - flip))
    layout = st.Layout(theta, phi)
    assert st.simulate(state, layout, noise=noise_of(MISREAD), sampler="exact").count == pytest.approx(expected)
    drawn = st.simulate(state, layout, 50_000, noise_of(MISREAD), seed=1)
    oracles.assert_follows(np.bincount((2.5 - drawn.m).astype(int)), expected)


@pytest.mark.parametrize("atoms", [1260, 4_000_000])
def test_misreading_is_exact_at_any_size(atoms):
    seen_down = np.arange(int(0.119 * atoms), int(0.121 * atoms))
    chances = MISREAD.response(atoms - seen_down, seen_down, np.array([atoms]), np.array([0]))
    assert chances == pytest.approx(stats.binom.pmf(seen_down, atoms, 0.12), rel=1e-7)


@pytest.mark.parametrize(
    "noise",
    [
        noise_of(MISREAD),
        noise_of(MISREAD, own.Gains(), sigma_n=0.5, sigma_atoms=3),
        noise_of(own.Loss(), MISREAD),
        noise_of(own.HeavyTails(scale=1)),
        noise_of(own.ShortPulse(), sigma_omega=0.05),
    ],
    ids=lambda noise: "+".join(map(by_name, noise.effects)),
)
def test_the_squeezing_is_that_of_the_state(noise):
    state = st.state_function("one-axis-twisted", twist=0.05, theta=0.9, phi=2.0)
    true = st.squeezing(st.simulate(state, SPHERE, j=20, sampler="exact"))
    shots = st.simulate(state, BOTH_WAYS, 4000, noise, seed=1, j=20)
    found, ignoring = st.squeezing(shots, noise), st.squeezing(shots)
    limit = oracles.z_limit(2)
    assert abs(found.db - true.db) < limit * found.db_error < 1.5
    assert abs(found.mean_spin - true.mean_spin) < limit * found.mean_spin_error + 0.01
    assert abs(ignoring.db - true.db) + abs(ignoring.mean_spin - true.mean_spin) > limit * found.db_error


def test_the_squeezing_at_the_papers_size_is_free_of_misreading():
    state = st.state_function("one-axis-twisted", twist=0.0041, dephasing=np.radians(8.2)).make(630)
    noise = noise_of(MISREAD)
    shots = st.simulate(state, st.make_layout("equator", axes=180), noise=noise, sampler="exact")
    assert st.squeezing(shots, noise).variance == pytest.approx(156.49, abs=0.005)


def test_the_likelihood_inverts_infinite_data():
    state, noise = oracles.random_state(1.5), noise_of(MISREAD, own.ShortPulse())
    for layout in (SPHERE, BOTH_WAYS):
        estimate = st.reconstruct(st.simulate(state, layout, noise=noise, sampler="exact"), "likelihood", noise=noise)
        assert np.abs(estimate.to_matrix() - state.full()).max() < 1e-5 and not estimate.ignored_effects


@pytest.mark.parametrize(
    "noise",
    [noise_of(MISREAD, own.Gains()), noise_of(MISREAD, own.HeavyTails(scale=0.3)), noise_of(MISREAD, sigma_n=0.3)],
    ids=["gains", "heavy-tails", "counting"],
)
def test_the_likelihood_honours_the_counts(noise):
    state = st.make_state("random-pure", j=2)
    shots = st.simulate(state, BOTH_WAYS, 300, noise, seed=1)
    estimate = st.reconstruct(shots, "likelihood", noise=noise)
    assert estimate.j == 2 and st.fidelity(estimate, state) > 0.97


def test_the_likelihood_with_misreading_and_a_fluctuating_atom_number():
    state, noise = st.state_function("dicke", excitations=1, theta=1), noise_of(MISREAD, sigma_atoms=4)
    shots = st.simulate(state, st.make_layout("fibonacci", axes=60), 200, noise, seed=1, j=20)
    assert st.fidelity(st.reconstruct(shots, "likelihood", noise=noise), state(20)) > 0.9


def test_a_misread_cat_of_eight_atoms():
    cat, noise = st.make_state("cat", j=4), noise_of(st.make_effect("misread", up=0.05, down=0.05))
    shots = st.simulate(cat, st.make_layout("fibonacci", axes=100), 300, noise, seed=1)
    assert st.fidelity(st.reconstruct(shots, "likelihood", noise=noise), cat) > 0.95
    assert st.fidelity(st.reconstruct(shots, "likelihood"), cat) < 0.75


def test_the_atom_number_stage_reaches_both_samplers():
    state, noise = st.state_function("coherent"), noise_of(own.OneMore(), own.OneMore())
    exact = st.simulate(state, st.Layout(0, 0), noise=noise, j=2, sampler="exact")
    drawn = st.simulate(state, st.Layout(0, 0), 9000, noise, seed=1, j=2)
    assert np.bincount((2 * exact.j).astype(int), exact.count)[4:] == pytest.approx([4 / 9, 4 / 9, 1 / 9])
    oracles.assert_follows(np.bincount((2 * drawn.j).astype(int))[4:], [4 / 9, 4 / 9, 1 / 9])


def test_backprojection_follows_the_true_axes_and_names_what_it_leaves_in():
    state, noise = oracles.random_state(1), noise_of(own.ShortPulse())
    shots = st.simulate(state, SPHERE, noise=noise, sampler="exact")
    estimate = st.reconstruct(shots, "direct", noise=noise)
    assert estimate.moments().mean == pytest.approx([qutip.expect(spin, state) for spin in qutip.jmat(1)], abs=0.003)
    assert not estimate.ignored_effects
    left_in = st.reconstruct(shots, "direct", noise=noise_of(MISREAD, own.OnlyDrawnAxis()))
    assert left_in.ignored_effects == ("misread", "only-drawn-axis") and "'misread'" in left_in.notes[-1]


def test_predictions_and_designs_ask_the_chain():
    state, noise = st.make_state("one-axis-twisted", j=5, twist=0.1), noise_of(MISREAD, own.ShortPulse())
    layout = st.Layout(SPHERE.theta, SPHERE.phi, shots=200)
    exact = st.reconstruct(st.simulate(state, layout, noise=noise, sampler="exact"), "direct", noise=noise)
    assert (st.predict(layout, "direct", 5, state=state, noise=noise).mean - exact.multipoles).norm() < 1e-9

    runs = [st.squeezing(st.simulate(state, layout, noise=noise, seed=seed), noise).db for seed in range(150)]
    predicted = st.predict_squeezing(layout, state, noise)
    assert abs(np.log(np.std(runs) / predicted)) < oracles.z_limit() / np.sqrt(2 * 149)
    assert predicted > 1.5 * st.predict_squeezing(layout, state)

    def spread_of_axes(noise):
        return np.sin(st.design_layout(5, "squeezing", state=state, shots=2000, noise=noise).layout.phi)

    assert not np.allclose(spread_of_axes(noise_of(MISREAD))[:3], spread_of_axes(None)[:3], atol=1e-3)


@pytest.mark.parametrize("effect", [own.OnlyDrawn(), own.OnlyDrawnAxis()], ids=by_name)
def test_an_effect_that_gives_only_its_draw_simulates_and_is_named_by_the_rest(effect):
    state, noise = st.make_state("coherent", j=2), noise_of(effect)
    layout = st.Layout(SPHERE.theta, SPHERE.phi, shots=20)
    shots = st.simulate(state, layout, noise=noise, seed=1)
    assert not np.array_equal(shots.m, st.simulate(state, layout, seed=1).m)
    for consumer in [
        lambda: st.simulate(state, layout, noise=noise, sampler="exact"),
        lambda: st.squeezing(shots, noise),
        lambda: st.goodness_of_fit(shots, noise),
        lambda: st.reconstruct(shots, "likelihood", noise=noise),
        lambda: st.predict(layout, "fbp", 2, noise=noise),
        lambda: st.predict_squeezing(layout, state, noise),
        lambda: st.design_layout(2, "squeezing", state=state, shots=500, noise=noise),
        lambda: st.design_layout(2, "state", state=state, shots=500, noise=noise),
    ]:
        with pytest.raises(st.InputError, match=effect.name):
            consumer()


def test_exact_probabilities_name_an_effect_that_loses_atoms():
    with pytest.raises(st.InputError, match="'loss': it changes the atom number"):
        st.simulate(st.make_state("cat", j=2), SPHERE, noise=noise_of(own.Loss()), sampler="exact")


def test_plugins_from_before_effects_ignore_none_in_silence():
    class OldSampler(Sampler):
        name = "old"

        def sample(self, source, layout, counts, noise, rng):
            return SternGerlach().sample(source, layout, counts, st.Noise(noise.sigma_n), rng)

    class OldEstimator(st.plugin.Estimator):
        name = "old"

        def estimate(self, shots, noise):
            return st.reconstruct(shots, "likelihood", noise=st.Noise(noise.sigma_n))

    state = st.make_state("cat", j=1)
    shots = st.simulate(state, SPHERE, 9, seed=1, sampler=OldSampler())
    with pytest.raises(st.InputError, match=r"'old'.*'misread'"):
        st.simulate(state, SPHERE, 9, noise_of(MISREAD), sampler=OldSampler())
    assert "'misread'" in st.reconstruct(shots, OldEstimator(), noise=noise_of(MISREAD)).notes[-1]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: st.Noise(errors={"sigma_m": 1}), "Did you mean"),
        (lambda: st.Noise(errors={"sigma_n": -1}), "error of sigma_n"),
        (lambda: st.Noise(effects=["misread"]), "make_effect"),
        (lambda: st.Noise(effects=MISREAD), "list"),
        (lambda: st.make_effect("misread", up=5), "up must"),
        (lambda: st.make_effect("misread", up=0.5, down=0.5), "below 1"),
        (lambda: st.make_effect("misread", errors={"upp": 0.1}), "Did you mean 'up'"),
    ],
)
def test_a_wrong_noise_is_refused(make, message):
    with pytest.raises(st.InputError, match=message):
        make()
