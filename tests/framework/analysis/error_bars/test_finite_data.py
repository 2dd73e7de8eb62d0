"""Finite data always get errors, none of them zero, and an axis is one axis under any of its names."""

import json

import numpy as np
import pytest

import oracles
import spintomo as st
from spintomo.analysis.likelihood.histograms import fitted_histograms, goodness_of_histograms

XYZ = st.Layout([np.pi / 2, np.pi / 2, 0], [0, np.pi / 2, 0])


def histogram(state, layout, shots_per_axis, seed=1):
    exact = st.simulate(state, layout, sampler="exact")
    chances = exact.count.reshape(len(layout), -1)
    counts = np.random.default_rng(seed).multinomial(shots_per_axis, chances / chances.sum(axis=1, keepdims=True))
    return exact.replace(count=counts.ravel())


def test_counts_that_are_whole_but_for_rounding():
    shots = histogram(st.make_state("coherent", j=50), st.make_layout("equator", axes=20), 100)
    rounded = shots.replace(count=shots.count / 100 * 100)
    assert np.array_equal(rounded.count, shots.count) and rounded.is_counted
    assert st.squeezing(rounded, mean_spin=50).db_error == st.squeezing(shots).db_error > 0


@pytest.mark.parametrize("estimator", ["direct", "likelihood", "projected"])
@pytest.mark.parametrize("shots_per_axis", [4, 300])
def test_counts_with_decimals_get_the_errors_of_as_many_shots(estimator, shots_per_axis):
    whole = histogram(st.make_state("random-mixed", j=1), st.make_layout("fibonacci", axes=30), shots_per_axis)
    corrected = whole.replace(count=whole.count * 1.003)
    resamples = None if estimator == "direct" else 60
    errors = [
        st.uncertainty(st.reconstruct(shots, estimator), shots, resamples=resamples).moments().mean
        for shots in (whole, corrected)
    ]
    assert np.abs(np.log(errors[1] / errors[0])).max() < (oracles.z_limit(3) / np.sqrt(59) if resamples else 0.01)


def test_infinite_data_are_marked_or_sum_to_one_and_certify_nothing(tmp_path):
    exact = st.simulate(st.make_state("two-axis-twisted", j=5, twist=0.05), XYZ, sampler="exact")
    assert st.Shots(**exact.to_dict()).infinite and exact.select(exact.m > 0).infinite
    assert st.Shots(exact.theta, exact.phi, exact.j, exact.m, exact.count.round(3)).infinite
    assert not exact.replace(count=1000 * exact.count).infinite
    assert st.squeezing(exact).depth is None and st.squeezing(exact).wineland_db < 0

    certain = st.simulate(st.make_state("coherent", j=1), st.Layout(0, 0), sampler="exact")
    tiny = st.Shots(0, 0, 1, [1, 0], count=[0.4, 0.5], infinite=False)
    for name in ("shots.csv", "shots.npz"):
        for shots in (certain, tiny):
            st.write_shots(shots, tmp_path / name)
            assert st.read_shots(tmp_path / name).infinite == shots.infinite == (shots is certain)


def test_the_twin_photons(cli, tmp_path, lab_data):
    assert "Squeezing" not in cli("reconstruct", lab_data / "twin_photons.csv", "--out", "out").out
    mean_spin = json.loads((tmp_path / "out/results.json").read_text())["mean_spin"]
    assert mean_spin["z"]["error"] == pytest.approx(2400**-0.5, rel=0.02)  # m = ±1, so its variance is one


@pytest.mark.parametrize("estimator", ["direct", "fbp", "likelihood", "projected"])
def test_shots_that_all_agree_leave_room_for_others(estimator):
    shots = st.Shots(
        XYZ.theta[[0, 0, 1, 1, 2]], XYZ.phi[[0, 0, 1, 1, 2]], 0.5, [0.5, -0.5] * 2 + [0.5], [10] * 4 + [20]
    )
    errors = st.uncertainty(st.reconstruct(shots, estimator), shots)
    # One shot in twenty that went the other way would move <Jz> by 0.05.
    assert 0.02 < errors.moments().mean[2] < 0.15


def test_no_printed_error_is_zero(cli, tmp_path):
    rows = ["0,0,1,1.5,10", "0,0,1,-1.5,10", "1,0,0,0.5,20", "0,1,0,-0.5,20"]
    (tmp_path / "run.csv").write_text("\n".join(["x,y,z,m,count", *rows, ""]))
    assert cli("reconstruct", "run.csv", "--j", 1.5, "--out", "out").status == 0
    results = json.loads((tmp_path / "out/results.json").read_text())
    figures = [*results["mean_spin"].values(), *results["covariance"].values()]
    assert all(figure["error"] > 0.01 for figure in figures if figure["value"] is not None)
    assert all(axis["mean_error"] > 0 and axis["variance_error"] > 0 for axis in results["axes"])


@pytest.mark.parametrize(("estimator", "options"), [("direct", {}), ("fbp", {}), ("likelihood", {"strength": 1})])
def test_a_row_for_each_projector_is_the_same_as_a_row_for_each_outcome(estimator, options):
    outcomes = histogram(st.make_state("random-mixed", j=0.5), st.make_layout("fibonacci", axes=20), 1000)
    down = outcomes.m < 0
    projectors = outcomes.replace(
        theta=np.where(down, np.pi - outcomes.theta, outcomes.theta).round(6),
        phi=np.where(down, outcomes.phi - 3 * np.pi, outcomes.phi).round(6),
        m=0.5,
    )

    def figures(shots):
        estimate = st.reconstruct(shots, estimator, **options)
        errors = st.uncertainty(estimate, shots).moments().mean
        return [*estimate.moments().mean, *errors, st.goodness_of_fit(shots).p_value]

    assert figures(projectors) == pytest.approx(figures(outcomes), rel=1e-3, abs=1e-5)


def test_the_pole_is_one_axis_at_any_azimuth():
    shots = st.Shots([0, 0, np.pi], [0.0, 1.0, 2.0], 1, [1, 0, -1], count=10)
    assert st.reconstruct(shots, "direct", partial=True).moments().mean[2] == pytest.approx(2 / 3)
    with pytest.raises(st.InputError, match="3 axes, not 1"):
        st.reconstruct(shots, "direct", k_max=1)


def test_a_state_that_does_not_give_the_histograms_is_rejected(cli, tmp_path):
    layout = st.make_layout("fibonacci", axes=20)
    st.write_shots(st.Shots(layout.theta, layout.phi, 2, 0, count=100), tmp_path / "zero.csv")
    printed = cli("reconstruct", "zero.csv", "--estimator", "likelihood", "--resamples", 4).out
    assert "The fit is rejected" in printed and "in the histograms" in printed


@pytest.mark.parametrize(
    ("state", "j", "noise"),
    [
        (st.state_function("cat", phase=1.0), 4, st.Noise()),
        (st.state_function("random-mixed", rank=2), 2.5, st.Noise(sigma_n=0.7, sigma_omega=0.1)),
        (st.state_function("one-axis-twisted", twist=0.05, theta=1), 15, st.Noise(sigma_atoms=2)),
    ],
)
def test_a_state_that_gives_the_histograms_is_accepted(state, j, noise):
    shots = st.simulate(state, st.make_layout("fibonacci", axes=40), 200, noise, seed=1, j=j)
    found = goodness_of_histograms(fitted_histograms(st.reconstruct(shots, "likelihood", noise=noise), shots))
    assert found.p_value > 1e-6 and found.chi_squared > found.dof / 2
