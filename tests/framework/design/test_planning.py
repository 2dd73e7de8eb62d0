"""Designs for a claim, their budgets, and designs that learn from the shots so far."""

import numpy as np
import pytest
from scipy import stats

import oracles
import spintomo as st
from spintomo.design.rehearsal import Rehearsal
from spintomo.model.states.source import Source
from spintomo.plugin import Witness

EQUATOR = np.pi / 2
SQUEEZED = st.state_function("squeezed", db=-6, anti_db=12, angle=0.47)
NOISE = st.Noise(sigma_n=6, errors={"sigma_n": 0.3})


@pytest.mark.parametrize(
    ("state", "j", "noise"),
    [
        (st.state_function("dicke", excitations=1, theta=0.1), 20_000, st.Noise()),
        (
            st.state_function("squeezed", db=-6, anti_db=8, theta=0.3),
            60,
            st.Noise(sigma_n=2, sigma_omega=0.05, sigma_phi=0.1),
        ),
        (st.state_function("coherent"), 60, st.Noise(sigma_atoms=10)),
    ],
)
def test_rehearsed_shots_are_distributed_as_those_of_the_exact_sampler(state, j, noise):
    layout, counts = st.Layout([EQUATOR, 0.2], [0.4, 1.0]), np.array([3000, 3000])
    quick = Rehearsal(Source(state.make, j)).run(layout, counts, noise, np.random.default_rng(1))
    exact = st.simulate(state, layout, counts, noise, seed=2, j=j)
    for rows in (slice(3000), slice(3000, None)):
        assert quick.m[rows].std() == pytest.approx(exact.m[rows].std(), rel=0.12)
        assert stats.ttest_ind(quick.m[rows], exact.m[rows]).pvalue > oracles.FALSE_ALARM
    assert stats.ks_2samp(quick.m[:3000], exact.m[:3000]).pvalue > oracles.FALSE_ALARM


def test_the_shots_for_a_claim_are_those_of_the_chi_squared_test():
    design = st.design_layout(
        500, "claim", claim="wineland", state=st.state_function("squeezed", db=-2), mean_spin_error=0
    )
    (shots,) = design.layout.shots
    exact_power = stats.chi2.cdf(stats.chi2.ppf(0.025, shots - 1) * 10**0.2, shots - 1)
    # 250 confirming runs give the power to 0.019, and the search before them to 0.025.
    assert design.power >= 0.9 and 0.85 < exact_power < 0.98 and design.budget == {}


class Singlet(Witness):
    name = "singlet"

    def claim(self, evidence):
        if not evidence.moments.measures_total:
            raise st.InputError("Measure along three perpendicular axes.")
        margin = evidence.moments.measure(lambda spin: np.trace(spin.covariance) - spin.largest_total / 2)
        p_value = margin.p_value_below(0)
        return st.Claim(margin.value, p_value=p_value, significant=p_value < evidence.false_alarm)


def test_a_third_partys_witness_within_a_budget_of_shots(few_rehearsals):
    state = st.make_state("coherent", j=3)
    design = st.design_layout(3, "claim", claim=Singlet(), state=state, shots=300)
    assert len(design.layout) >= 3 and design.layout.shots.sum() == 300 and design.power > 0.9


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"claim": "depth", "at_least": 501}, "at_least"),
        ({"claim": "deep"}, "depth"),
        ({}, "needs claim"),
        ({"claim": "depth", "power": 90}, "power"),
        ({"claim": "fidelity"}, "is mixed"),
        ({"claim": "depth", "apparatus": st.Apparatus(plane="xy")}, "cannot see the length of the mean spin"),
        ({"claim": "depth", "apparatus": st.Apparatus(plane="yz"), "mean_spin_error": 1}, "must point along x"),
        ({"claim": "depth", "noise": st.Noise(rejection="Clipped.")}, "rejected calibration"),
    ],
)
def test_a_claim_that_cannot_be_planned(settings, words):
    with pytest.raises(st.InputError, match=words):
        st.design_layout(250, "claim", state=SQUEEZED, **settings)


def test_what_stands_in_the_way_is_named():
    noise = st.Noise(sigma_n=6, errors={"sigma_n": 3})
    with pytest.raises(st.InputError, match=r"no shot noise, it reaches only .* shots without error of sigma_n"):
        st.design_layout(
            250, "claim", claim="depth", at_least=10, state=SQUEEZED, noise=noise, mean_spin_error=0, axes=1
        )


def test_the_budget_of_the_squeezing_has_its_closed_form():
    design = st.design_layout(250, "squeezing", shots=4000, state=SQUEEZED, noise=NOISE, angle_uncertainty=0)
    variance, decibels = 125 * 10**-0.6, 10 / np.log(10)
    floor = decibels * (6.3**2 - 6**2) / 2 / variance
    assert design.floor == pytest.approx(floor, rel=0.05) and design.power is None
    assert design.budget["error of sigma_n"] == pytest.approx(
        decibels * np.sqrt(2 / 4000) * (1 + 18 / variance), rel=0.05
    )
    assert design.budget["sigma_n"] == pytest.approx(decibels * np.sqrt(2 / 4000), rel=0.05)
    assert design.error == pytest.approx(np.hypot(design.floor, design.budget["error of sigma_n"]))
    assert design.error == pytest.approx(st.predict_squeezing(design.layout, SQUEEZED.make(250), NOISE))


@pytest.mark.parametrize("objective", ["fidelity", "state"])
def test_each_effect_and_each_stated_error_has_its_cost(objective):
    noise = st.Noise(sigma_omega=0.1, effects=[st.make_effect("misread", up=0.05, errors={"up": 0.02})])
    design = st.design_layout(1, objective, shots=3000, state=st.make_state("cat", j=1), noise=noise, starts=1)
    assert design.budget.keys() == {"sigma_omega", "misread", "error of misread.up"}
    assert design.budget["error of misread.up"] < design.error and design.floor < design.error


@pytest.fixture(scope="module")
def first_half():
    """Its narrow axis is at 35°, where 27° are expected."""
    state = st.make_state("squeezed", j=250, db=-6, anti_db=12, angle=np.radians(35))
    return st.simulate(state, st.Layout(EQUATOR, np.radians([16, 27, 38, 117])), [660, 550, 660, 130], NOISE, seed=1)


@pytest.mark.parametrize("state", [SQUEEZED, None])
def test_the_rest_of_the_shots_go_where_the_outcomes_say(first_half, state):
    apparatus = st.Apparatus(measured=first_half, step=np.radians(1))
    design = st.design_layout(250, "squeezing", shots=2000, state=state, noise=NOISE, apparatus=apparatus)
    degrees = np.degrees(design.layout.phi)
    assert np.average(np.abs(degrees - 35), weights=design.layout.shots) < 2.5
    assert np.abs(degrees - np.rint(degrees)).max() < 1e-12 and design.complete.shots.sum() == 4000
    assert any("contradict the expected state" in note for note in design.notes) == (state is not None)


@pytest.mark.parametrize("estimator", ["fbp-plane", "direct", "likelihood"])
def test_an_estimate_plans_the_next_run(estimator):
    state, noise = st.make_state("squeezed", j=30, db=-5, anti_db=6, angle=1.0), st.Noise(sigma_n=1)
    shots = st.simulate(state, st.make_layout("equator", axes=20), 500, noise, seed=1)
    options = {"policy": "rescale", "k_max": 6, "partial": True} if estimator == "direct" else {"hemisphere": "north"}
    estimate = st.reconstruct(shots, estimator, noise=noise, **options)
    design = st.design_layout(31, "squeezing", shots=1000, state=estimate, noise=noise, angle_uncertainty=0)
    assert design.layout.phi[np.argmax(design.layout.shots)] % np.pi == pytest.approx(1.0, abs=0.1)


def test_the_scan_for_a_positive_fit_is_even_where_the_state_is_round():
    design = st.design_layout(250, "state", estimator="likelihood", state=SQUEEZED, noise=NOISE, shots=4000)
    narrow, wide = 125 * 10**-0.6 + 18, 125 * 10**1.2 + 18
    round_angles = np.sort(np.arctan(np.sqrt(wide / narrow) * np.tan(design.layout.phi - 0.47)))
    assert np.diff(round_angles) == pytest.approx(np.pi / 40, abs=1e-6)
    assert (design.estimator, design.options) == ("likelihood", {"hemisphere": "north"})


def test_a_positive_fit_of_a_cat_gets_the_whole_sphere():
    design = st.design_layout(2, "state", estimator="likelihood", state=st.make_state("cat", j=2), shots=900)
    assert st.score_layout(design.layout, 2).determined == 4 and design.error is None


def test_a_claim_on_fixed_axes_uses_only_those():
    given = st.Apparatus(measured=st.Layout(EQUATOR, [0.45, 1.2]))
    design = st.design_layout(
        250, "claim", claim="wineland", state=SQUEEZED, mean_spin_error=0, shots=100, apparatus=given, axes=2
    )
    assert design.layout.phi.tolist() == [0.45, 1.2] and design.layout.shots.tolist() == [100, 0]


def test_one_measured_axis_can_contradict_the_expected_angle():
    shots = st.simulate(SQUEEZED, st.Layout(EQUATOR, 0.47), 300, seed=1, j=250)
    turned = st.state_function("squeezed", db=-6, angle=2)
    design = st.design_layout(250, "squeezing", shots=300, state=turned, apparatus=st.Apparatus(measured=shots))
    assert "contradict the expected state" in design.notes[0]


def test_impossible_outcomes_plan_nothing(first_half):
    with pytest.raises(st.InputError, match="No state gives these data"):
        st.design_layout(
            250, "squeezing", shots=300, noise=st.Noise(sigma_n=15), apparatus=st.Apparatus(measured=first_half)
        )
