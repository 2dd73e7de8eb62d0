"""What `spintomo reconstruct` prints is true, and in the user's own terms."""

import re
import time

import numpy as np
import pytest
from scipy.stats import chi2

import spintomo as st
from spintomo.support.wording import decibels
from spintomo_plugins.estimators import Direct


@pytest.fixture
def scan(tmp_path):
    """Five axes from 0° to 175°, of a state whose dip is at 174.3°."""
    state = st.make_state("one-axis-twisted", j=30, twist=-0.17)
    shots = st.simulate(state, st.Layout(np.pi / 2, np.radians([20, 90, 160, 170, 175])), 60, seed=1)
    st.write_shots(shots, tmp_path / "scan.csv")
    return shots


def test_the_summary_of_a_scan(cli, scan):
    printed = cli("reconstruct", "scan.csv").out
    assert "--mean-spin" in printed and "mean_spin" not in printed
    assert 160 < float(re.search(r"Squeezing: .* φ = (\S+) ± \S+°", printed)[1]) < 180
    for value, error in re.findall(r"(-?[\d.]+) ± (\d+(?:\.\d+)?)", printed):
        assert len(value.partition(".")[2]) == len(error.partition(".")[2])


@pytest.mark.parametrize("start", [-200, 100, 370])
def test_the_dip_is_reported_among_the_scanned_angles(start):
    layout = st.Layout(np.pi / 2, np.radians(start + np.arange(0, 180, 10)))
    shots = st.simulate(st.make_state("two-axis-twisted", j=10, twist=0.02), layout, sampler="exact")
    assert start - 5 <= np.degrees(st.squeezing(shots).phi) <= start + 175


@pytest.mark.parametrize(("flag", "value"), [("--mean-spin", -1), ("--sigma-n", -1), ("--k-max", -1)])
def test_an_error_names_the_flag(cli, scan, flag, value):
    result = cli("reconstruct", "scan.csv", flag, value)
    assert result.status == 2 and flag in result.err


def test_one_shot_and_an_estimate_that_is_no_state(cli, tmp_path):
    (tmp_path / "one.csv").write_text("theta,phi,j,m\n0,0,0.5,0.5\n")
    assert cli("reconstruct", "one.csv").out.startswith("1 shot on 1 axis")
    (tmp_path / "three.csv").write_text("x,y,z,j,m,count\n1,0,0,.5,.5,9\n0,1,0,.5,.5,9\n0,0,1,.5,.5,9\n")
    assert f"eigenvalue {(1 - 3**0.5) / 2:.2f}" in cli("reconstruct", "three.csv").out


def test_a_typical_chi_squared_has_a_typical_p_value():
    shots = st.simulate(st.make_state("coherent", j=10), st.make_layout("equator", axes=32), 200, seed=1)
    found = st.goodness_of_fit(shots)
    assert found.p_value == pytest.approx(1 - chi2.cdf(found.chi_squared, found.dof) ** 2) and found.p_value < 1


def test_one_clear_component_is_a_significant_mean_spin():
    wide, narrow = [-20, 20], [0, 1]  # <Jz> is ten standard errors; the other components are far less certain
    shots = st.Shots(
        np.repeat([np.pi / 2, np.pi / 2, 0], 2), [0, 0, np.pi / 2, np.pi / 2, 0, 0], 20, 2 * wide + narrow, 50
    )
    assert st.squeezing(shots).mean_spin == pytest.approx(0.5)


def test_decibels_with_no_error():
    assert decibels(-5.86e-6, None) == "0.00 dB" and decibels(-3.04, 0.4) == "-3.04 ± 0.40 dB"


def test_words_in_any_case(cli, scan):
    assert cli("reconstruct", "scan.csv", "--hemisphere", "North", "--estimator", "FBP-plane").status == 0
    assert "north, south" in cli("reconstruct", "scan.csv", "--hemisphere", "Up").err


def test_a_skipped_check_says_why(cli, scenario, tmp_path):
    printed = cli("run", scenario('checks = [{ name = "exact-recovery" }]'), "--out", "out").out
    assert "needs: infinite data" in printed and "needs: infinite data" in (tmp_path / "out/report.html").read_text()


def test_a_long_bootstrap_is_forecast_at_once(scan, caplog):
    class Stopped(Exception):
        pass

    class Watched(Direct):
        def estimate(self, shots, noise):
            if caplog.records:
                raise Stopped
            time.sleep(0.002)
            return super().estimate(shots, noise)

    estimator = Watched(partial=True, k_max=2)
    with pytest.raises(Stopped):
        st.uncertainty(st.reconstruct(scan, estimator), scan, estimator=estimator, resamples=100_000)
    assert "100,000 resamples will take about" in caplog.text
