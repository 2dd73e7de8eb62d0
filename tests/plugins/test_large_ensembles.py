"""The scans that labs take, at any atom number."""

import json
from pathlib import Path

import numpy as np
import pytest

import oracles
import spintomo as st
from spintomo.analysis.likelihood.local_measurement import LocalMeasurement, observed_sights
from spintomo.analysis.likelihood.observations import observe
from spintomo.analysis.likelihood.window import Window

UNEVEN = np.unique(np.r_[0:180:10, 10:31])


def gaussian_scan(j, degrees, shots, sigma_n, centre=(0, 0)):
    """An 8:1 ellipse with its dip at 20 degrees, drawn without the product."""
    rng = np.random.default_rng(1)
    phi = np.radians(np.repeat(degrees, shots))
    spin = np.rint(2 * j * rng.normal(1, 0.02, phi.size)) / 2
    variance = spin / 2 * (np.cos(phi - np.radians(20)) ** 2 / 4 + 16 * np.sin(phi - np.radians(20)) ** 2)
    m = rng.normal(spin * (centre[0] * np.cos(phi) + centre[1] * np.sin(phi)), np.sqrt(variance))
    miscounts = rng.normal(0, sigma_n / np.sqrt(2), (2, phi.size))
    return st.Shots(np.pi / 2, phi, spin + miscounts[0], m + miscounts[1])


def relative_error(estimate, centre=(0, 0)):
    j = estimate.j
    thetas = np.linspace(0, np.hypot(*centre) + 14 / np.sqrt(j), 150)
    phis = np.linspace(0, 2 * np.pi, 300, endpoint=False)
    offsets = j * (np.outer(np.sin(thetas), np.exp(1j * phis)) - complex(*centre)) * np.exp(-1j * np.radians(20))
    gaussian = np.exp(-(offsets.real**2) / (j / 4) - offsets.imag**2 / (16 * j))
    truth = gaussian * j / (2 * np.pi) * np.sqrt(4 * np.pi / (2 * j + 1))
    return np.sqrt(np.sum(thetas @ (estimate.wigner(thetas, phis) - truth) ** 2) / np.sum(thetas @ truth**2))


@pytest.mark.parametrize(
    ("layout", "sigma_n", "tilt", "tolerance"),
    [
        (st.make_layout("equator", axes=5), 0, 0, 1e-8),
        (st.make_layout("equator", axes=9), 3, 0.02, 1e-5),
        (st.make_layout("fibonacci", axes=8), 0, 0.3, 1e-8),
    ],
)
def test_the_probabilities_are_those_of_qutip(layout, sigma_n, tilt, tolerance):
    j, levels = 100.5, 8
    factor = np.random.default_rng(0).normal(size=(levels, 6)).view(complex)
    factor /= np.linalg.norm(factor)
    in_the_lab = oracles.rotation(j, tilt, 1.0).full()[:, :levels] @ factor
    rho = st.plugin.Mixture(in_the_lab).to_qobj()
    noise = st.Noise(sigma_n=sigma_n)
    shots = st.simulate(rho, layout, 20, noise, seed=1).replace(j=j)
    data = observe(shots, noise, j, localised=True, by_moments=True)
    window = Window(201, tilt, 1.0, levels)
    measurement = LocalMeasurement(observed_sights(data, window), window)

    ideal = np.array([oracles.probabilities(rho, *axis) for axis in zip(data.axes.theta, data.axes.phi)])
    offsets = data.shots.m[:, None] - (j - np.arange(202))
    response = np.exp(-(offsets**2) / sigma_n**2) / (np.sqrt(np.pi) * sigma_n) if sigma_n else offsets == 0
    found = measurement.probabilities(factor @ factor.conj().T)
    assert found == pytest.approx(np.sum(ideal[data.axes.of_row] * response, axis=1), abs=tolerance)
    weights = np.random.default_rng(1).random(found.size)
    assert np.vdot(factor, measurement.adjoint(weights) @ factor) == pytest.approx(weights @ found)


def test_the_default_resolves_an_uneven_scan_and_says_why():
    shots = gaussian_scan(630, UNEVEN, 100, 5)
    noise = st.Noise(sigma_n=5)
    estimate = st.reconstruct(shots, noise=noise, hemisphere="north")
    assert estimate.estimator == "likelihood" and "resolves it only through 17" in estimate.notes[0]
    assert relative_error(estimate) < 0.15
    linear = st.reconstruct(shots, noise=noise)
    assert linear.k_max > 40 and "hemisphere='north'" in " ".join(linear.notes)


def test_backprojection_stays_where_it_resolves_the_state():
    estimate = st.reconstruct(gaussian_scan(630, np.arange(180), 10, 5), noise=st.Noise(sigma_n=5), hemisphere="north")
    assert (estimate.estimator, estimate.k_max) == ("fbp-plane", 179)


def test_a_million_atoms_that_point_off_the_pole(tmp_path):
    centre = (0.02, -0.01)  # 125 levels from it
    shots = gaussian_scan(500_000, np.arange(50) * 3.6, 100, 150, centre)
    estimate = st.reconstruct(shots, noise=st.Noise(sigma_n=150), hemisphere="north")
    assert relative_error(estimate, centre) < 0.15 and estimate.diagnostics["levels"] < 130
    assert st.purity(estimate) == pytest.approx(0.5, abs=0.1)
    st.save_estimate(estimate, tmp_path / "estimate.npz")
    assert st.fidelity(st.load_estimate(tmp_path / "estimate.npz"), estimate) == pytest.approx(1)


def test_one_excitation_among_200000_atoms(cli):
    j = 100_000
    noise = st.Noise(sigma_n=np.sqrt(j / 4))
    state = st.state_function("dicke", excitations=1)
    st.write_shots(st.simulate(state, st.make_layout("equator", axes=20), 500, noise, seed=1, j=j), "shots.csv")
    flags = ["--sigma-n", noise.sigma_n, "--hemisphere", "north", "--target", "dicke:excitations=1", "--resamples", 4]
    assert cli("reconstruct", "shots.csv", *flags, "--out", "out").status == 0
    results = json.loads(Path("out/results.json").read_text())
    assert results["claims"]["negativity"]["p_value"] < oracles.FALSE_ALARM
    assert results["physical"]["fidelity"]["value"] > 0.9 and not results["goodness_of_fit"]["rejected"]
    assert st.load_estimate("out/estimate.npz").wigner(0, 0)[0, 0] < -0.9 * np.sqrt(2 * j / np.pi)
    assert "could not be made" not in Path("out/report.html").read_text(encoding="utf-8")


def test_effects_at_a_large_spin():
    noise = st.Noise(
        sigma_n=30,
        sigma_omega=0.002,
        sigma_phi=0.05,
        sigma_atoms=50,
        effects=[st.make_effect("misread", up=0.01, down=0.03)],
    )
    state = st.state_function("two-axis-twisted", twist=5e-6)
    shots = st.simulate(state, st.make_layout("equator", axes=12), 400, noise, seed=1, j=50_000)
    assert st.fidelity(st.reconstruct(shots, "likelihood", noise=noise, hemisphere="north"), state.make(50_000)) > 0.95


def test_a_scenario_and_its_check_at_a_large_spin(scenario, tmp_path):
    text = """
        pictures = true
        shots_per_axis = 100
        state = { name = "one-axis-twisted", j = 20000, twist = 3e-5 }
        layout = { name = "equator", axes = 12 }
        estimators = [{ name = "likelihood", hemisphere = "north" }, { name = "fbp-plane", k_max = 11 }]
        checks = [{ name = "resolves", estimators = ["likelihood"] }, { name = "resolves", estimators = ["fbp-plane"] }]
    """
    result = st.run_scenario(scenario(text), tmp_path / "out")
    assert [check["status"] for check in result.results["checks"]] == ["passed", "failed"]
    assert "could not be made" not in (tmp_path / "out/report.html").read_text(encoding="utf-8")


def test_the_predicted_squeezing_error_is_that_of_the_dense_code():
    layout = st.Layout(np.pi / 2, [0.2, 0.4, 0.6, 2.0], shots=500)
    noise = st.Noise(sigma_n=8)
    local = st.state_function("one-axis-twisted", twist=0.002).make(1000.5)
    dense = st.plugin.Mixture(local.factor)
    assert st.predict_squeezing(layout, local, noise) == pytest.approx(st.predict_squeezing(layout, dense, noise))
    huge = st.make_state("one-axis-twisted", j=500_000, twist=4e-6)
    design = st.design_layout(500_000, "squeezing", shots=2000, state=huge, noise=noise)
    assert st.predict_squeezing(design.layout, huge, noise) < st.predict_squeezing(layout, huge, noise)


def test_a_cut_within_few_of_the_orders_still_counts_as_one():
    shots = gaussian_scan(630, np.arange(60) * 3, 40, 5)
    estimate = st.reconstruct(shots, "fbp-plane", noise=st.Noise(sigma_n=5), hemisphere="north", k_max=59)
    assert st.uncertainty(estimate, shots).rings


def test_backprojection_stands_in_where_the_likelihood_refuses():
    estimate = st.reconstruct(gaussian_scan(630, np.arange(12) * 15, 3, 0), hemisphere="north")
    assert estimate.estimator == "fbp-plane" and "likelihood would suit better" in estimate.notes[-1]
