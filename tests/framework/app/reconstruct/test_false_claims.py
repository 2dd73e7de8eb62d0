"""Data for which a symmetric fit, or a wrong calibration, would give a confident and false figure."""

import json
from pathlib import Path

import numpy as np
import pytest

import oracles
import spintomo as st

EQUATOR = st.make_layout("equator", axes=20)
SPHERE = st.make_layout("fibonacci", axes=40)
COHERENT = st.make_state("coherent", j=630)


def flipping(chance):
    return st.make_effect("misread", up=chance, down=chance)


@pytest.fixture
def reconstructed(cli):
    def run(shots, *flags):
        if isinstance(shots, st.Shots):
            st.write_shots(shots, "shots.csv")
        done = cli("reconstruct", "shots.csv" if isinstance(shots, st.Shots) else shots, "--out", "out", *flags)
        assert done.status == 0, done.err
        page = Path("out/report.html").read_text(encoding="utf-8")
        assert "could not be made" not in page
        return done.out, page, json.loads(Path("out/results.json").read_text(encoding="utf-8"))

    return run


def assert_near(claim, truth):
    assert abs(claim["value"] - truth) < oracles.z_limit() * claim["error"]


def test_a_depolarised_cat(reconstructed):
    shots = st.simulate(st.make_state("cat", j=3), SPHERE, 200, st.Noise(effects=[flipping(0.08)]), seed=1)
    text, page, results = reconstructed(shots, "--target", "cat", "--estimator", "likelihood", "--resamples", 4)
    truth = (0.92**6 + 0.08**6 + 0.84**6) / 2
    assert_near(results["claims"]["fidelity"], truth)
    assert_near(results["physical"]["fidelity"], truth)
    assert results["physical"]["purity"]["value"] is None and results["goodness_of_fit"]["rejected"]
    assert "not one symmetric spin" in text and "not one symmetric spin" in page and "is accepted" not in text
    assert "The fitted distribution" in page
    with pytest.warns(UserWarning, match="not one symmetric spin"):
        st.purity(st.load_estimate("out/estimate.npz"))
    with pytest.warns(UserWarning, match="Use spintomo.certify"):
        st.fidelity(st.reconstruct(shots, "likelihood"), st.make_state("cat", j=3))


def test_lost_atoms_count_against_the_fidelity(reconstructed):
    whole = st.simulate(st.make_state("cat", j=2), SPHERE, 140, seed=1)
    mixed = st.simulate(np.diag([0.5, 0, 0, 0.5]), SPHERE, 60, seed=2)
    columns = {name: np.append(getattr(whole, name), getattr(mixed, name)) for name in ("theta", "phi", "j", "m")}
    text, _, results = reconstructed(st.Shots(**columns), "--target", "cat")
    assert_near(results["claims"]["fidelity"], 0.7)
    assert "70.0%" in text


def test_a_given_mean_spin_refutes_a_symmetric_fit_in_a_plane(reconstructed):
    # In the plane, depolarised atoms give the very histograms of a coherent state.
    shots = st.simulate(st.make_state("coherent", j=20), EQUATOR, 200, st.Noise(effects=[flipping(0.15)]), seed=1)
    flags = ["--hemisphere", "north", "--target", "coherent", "--estimator", "likelihood", "--resamples", 4]
    text, _, results = reconstructed(shots, *flags, "--mean-spin", "14+-0.1")
    assert "cannot have the given mean spin" in text and "is accepted" not in text
    assert results["mean_spin"]["z"]["value"] is None and results["physical"]["purity"]["value"] is None
    assert not results["claims"]["entangled"]["significant"]


def test_what_a_plane_cannot_test_is_said_beside_the_value(reconstructed):
    shots = st.simulate(st.make_state("coherent", j=20), EQUATOR, 200, seed=1)
    text, page, results = reconstructed(shots, "--hemisphere", "north", "--estimator", "likelihood", "--resamples", 4)
    for figure in (results["mean_spin"]["z"], *results["physical"].values()):
        assert figure["assumes"] == ["symmetric", "north hemisphere"] and figure["error"] is None
    (line,) = [line for line in text.splitlines() if "purity:" in line]
    assert "assumes: symmetric" in line and "assumes: symmetric" in page
    assert text.index("Hypothesis tests") < text.index("Bloch vector")


def test_a_low_gain_is_no_squeezing(reconstructed):
    shots = st.simulate(COHERENT, EQUATOR, 2000, seed=1)
    shots = shots.replace(j=0.9 * shots.j, m=0.9 * shots.m)
    text, _, results = reconstructed(shots, "--mean-spin", 567, "--k-max", 4)
    assert "No state gives these data" in text and "gain" in text and "is accepted" not in text
    assert results["is_impossible"] and results["squeezing"]["depth"] is None
    assert not any(claim["significant"] for claim in results["claims"].values())


def test_too_large_a_noise_is_impossible_unless_its_error_allows_it():
    shots = st.simulate(COHERENT, EQUATOR, 2000, st.Noise(sigma_n=11), seed=1)
    length = shots.mean_j
    exact = st.squeezing(shots, st.Noise(sigma_n=13), mean_spin=length)
    assert exact.depth is None and exact.notes[0].startswith("No state gives these data")
    uncertain = st.Noise(sigma_n=13, errors={"sigma_n": 2})
    found = st.squeezing(shots, uncertain, mean_spin=length)
    assert found.depth == 1 and not st.certify(shots, uncertain, mean_spin=length)["entangled"].significant
    from_the_noise = (15**2 - 13**2) / 2
    assert found.variance_error == pytest.approx(np.hypot(exact.variance_error, from_the_noise), rel=0.02)
    assert abs(found.raw_db - 10 * np.log10(1 + 11**2 / 630)) < oracles.z_limit() * found.raw_db_error


def test_the_error_of_a_given_mean_spin_enters():
    shots = st.simulate(st.make_state("one-axis-twisted", j=50, twist=0.03), EQUATOR, 500, seed=1)
    exact, rough = (st.squeezing(shots, mean_spin=47, mean_spin_error=error) for error in (0, 4))
    from_the_mean_spin = 20 / np.log(10) * 4 / 47
    assert rough.wineland_db_error == pytest.approx(np.hypot(exact.wineland_db_error, from_the_mean_spin))
    assert rough.depth < exact.depth


@pytest.mark.parametrize(("layout", "mean_spin"), [(SPHERE, None), (EQUATOR, 70)])
def test_pointing_noise_does_not_squeeze_a_state_of_low_contrast(layout, mean_spin):
    noise = st.Noise(sigma_omega=0.12, effects=[flipping(0.15)])
    shots = st.simulate(st.make_state("coherent", j=100), layout, 500, noise, seed=1)
    found = st.squeezing(shots, st.Noise(sigma_omega=0.12), mean_spin=mean_spin)
    assert abs(found.db) < oracles.z_limit() * found.db_error < 2


def test_pointing_noise_stays_in_where_nothing_tells_its_size():
    shots = st.simulate(COHERENT, EQUATOR, 50, st.Noise(sigma_omega=0.05), seed=1)
    found = st.squeezing(shots, st.Noise(sigma_omega=0.05))
    assert found.db > 3 and any("upper bound" in note for note in found.notes)


def test_the_real_singlet(reconstructed, lab_data):
    _, _, results = reconstructed(lab_data / "singlet_N4.csv", "--target", "dicke:m=0")
    claims = results["claims"]
    assert claims["asymmetry"]["significant"] and claims["asymmetry"]["value"] == pytest.approx(1 - 0.41 / 6, abs=0.002)
    assert claims["fidelity"]["value"] < 0.03 and claims["entangled"]["significant"]


def test_the_error_of_the_stated_noise_enters_the_errors_of_an_estimate():
    shots = st.simulate(COHERENT, EQUATOR, 2000, st.Noise(sigma_n=11), seed=1)
    errors = []
    for noise in (st.Noise(sigma_n=11), st.Noise(sigma_n=11, errors={"sigma_n": 1})):
        estimate = st.reconstruct(shots, "fbp-plane", noise=noise, k_max=2)
        errors.append(st.uncertainty(estimate, shots).variance(np.pi / 2, 0.0))
    assert errors[1] == pytest.approx(np.hypot(errors[0], (12**2 - 11**2) / 2), rel=0.02)


def test_the_ripples_of_too_few_degrees_are_no_negativity():
    shots = st.simulate(COHERENT, EQUATOR, 2000, seed=1)
    estimate = st.reconstruct(shots, "fbp-plane", k_max=19)
    theta = np.linspace(0, 1, 50)
    errors = st.uncertainty(estimate, shots)
    assert np.min(estimate.multipoles.wigner(theta, 0) / errors.wigner(theta, 0)) < -10
    assert errors.rings and not errors.negative(theta, 0).any()
