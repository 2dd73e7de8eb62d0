"""A calibration finds the values of an apparatus that is simulated without spintomo."""

import json
from dataclasses import replace

import numpy as np
import pytest

import oracles
import spintomo as st
from apparatus import DETECTOR, RUNS, direction, measured, reference
from sample_effects import Gains
from spintomo.model.chain.stated_errors import independent_shifts, miscalibrated
from spintomo.study.scenario import load_plan


@pytest.fixture(scope="module")
def calibration():
    return st.calibrate(reference(detector=DETECTOR))


def assert_finds(calibration, truth):
    for name, true in truth.items():
        fitted = calibration.values[name]
        assert fitted.is_identified and abs(fitted.value - true) < oracles.z_limit(len(truth)) * fitted.error, name


def of_the_detector(*options, truth=DETECTOR):
    return {f"detector.{option}": truth[option] for option in options or truth}


def test_known_atom_numbers_identify_everything():
    found = st.calibrate(reference(detector=DETECTOR, scatter=0), known_atoms=RUNS)
    assert_finds(found, of_the_detector())
    assert found.values["detector.gain_up"].error < 1e-3 and not found.warnings


def test_growing_noise_is_named_and_goes_into_the_gain(calibration):
    assert_finds(calibration, of_the_detector("offset_up", "offset_down", "sigma_up", "sigma_down"))
    gain, growth = calibration.values["detector.gain_up"], calibration.values["detector.growth_up"]
    assert growth.error is None and "detector.growth_up" in gain.confounded_with
    assert abs(gain.value - 0.85 * (1 + (0.05 / 0.85 + 0.08 / 0.9) / 2)) < oracles.z_limit() * gain.error
    (warning,) = calibration.warnings
    assert "cannot separate" in warning and "known exactly" in warning


def test_the_error_of_an_offset_is_that_of_a_mean_at_the_pole(calibration):
    """The other pulse areas add a little."""
    shots_at_the_pole = 12_000 / 7
    assert 0.6 < calibration.values["detector.offset_down"].error / (9 / np.sqrt(shots_at_the_pole)) < 1.05


def test_one_atom_number_cannot_tell_technical_noise_from_the_gain():
    found = st.calibrate(reference(runs=[1200], detector=DETECTOR))
    assert "technical noise" in found.values["detector.gain_up"].confounded_with


@pytest.mark.parametrize("gain", [0.03, 40])
def test_counts_in_the_units_of_a_camera(gain):
    camera = {name: gain * value for name, value in DETECTOR.items()} | {"growth_up": 0, "growth_down": 0}
    known = st.make_effect("detector", growth_up=0, growth_down=0)
    found = st.calibrate(reference(detector=camera, shots=1000), [known])
    assert_finds(found, of_the_detector("gain_up", "gain_down", "offset_up", "sigma_down", truth=camera))


def test_a_missing_effect_is_rejected_and_found_once_named():
    runs = reference(detector=DETECTOR, area=0.02, shots=1500)
    assert st.calibrate(runs).rejected
    found = st.calibrate(runs, ["detector", "pulse-error"])
    assert_finds(found, {"pulse-error.area": 0.02})
    assert found.p_value > oracles.FALSE_ALARM and found.values["pulse-error.phase"].error is None


def test_bad_shots_are_left_out():
    runs = reference(detector=DETECTOR, shots=1500)
    j, m = runs[2].j.copy(), runs[2].m.copy()
    j[::100], m[::100] = 0, 0
    j[1::100], m[1::100] = j[1::100] + 400, m[1::100] - 400
    runs[2] = runs[2].replace(j=j, m=m)
    found = st.calibrate(runs)
    assert_finds(found, of_the_detector("offset_up", "offset_down", "sigma_up", "sigma_down"))
    assert any("rows 3001, 3002, 3101, 3102" in note for note in found.notes)


def test_a_loss_needs_known_atom_numbers():
    runs = reference(lost=(0.1, 0.15), scatter=0, shots=500)
    assert_finds(st.calibrate(runs, ["loss"], known_atoms=RUNS), {"loss.up": 0.1, "loss.down": 0.15})
    with pytest.raises(st.InputError, match=r"does not determine loss\.up.*known exactly"):
        st.calibrate(runs, ["loss"])


def test_the_error_of_a_stated_value_enters_the_fit():
    """Only the ratio of the kept shares is seen, so the fitted loss follows the stated one."""
    stated = st.make_effect("loss", down=0.15, errors={"down": 0.02})
    found = st.calibrate(reference(lost=(0.1, 0.15), shots=500), [stated])
    assert found.values["loss.up"].error == pytest.approx(0.02 * 0.9 / 0.85, rel=0.05)
    assert found.noise.correlations["loss.up"]["loss.down"] > 0.99


def test_a_clock_shift_on_the_equator():
    rng = np.random.default_rng(1)
    atoms = np.rint(rng.normal(1200, 15, 20_000))
    phi = np.resize(np.pi * np.array([0, 0.5, 1, 1.5]), atoms.size)
    counting = dict.fromkeys(DETECTOR, 0.0) | {"gain_up": 1, "gain_down": 1, "sigma_up": 11, "sigma_down": 11}
    shots = measured(np.pi / 2, phi, atoms, rng, state=direction(np.pi / 2, 2e-5 * atoms), detector=counting)
    found = st.calibrate(shots, ["clock-shift", "sigma_n"], direction=(np.pi / 2, 0))
    assert_finds(found, {"clock-shift.rate": 2e-5, "sigma_n": 11})


def test_an_effect_of_a_third_party():
    noise = st.Noise(effects=[Gains()])
    shots = st.simulate(st.make_state("coherent", j=10), st.Layout(np.linspace(0, np.pi, 5), 0), 400, noise, seed=1)
    assert_finds(st.calibrate(shots, [Gains()], known_atoms=20), {"gains.up": 0.8, "gains.down": 1.1})


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"effects": "detector"}, "must list"),
        ({"effects": ["drift"]}, "nothing to fit"),
        ({"effects": ["detector", "detector"]}, "named twice"),
        ({"effects": ["detecter"]}, "detector"),
        ({"direction": (np.pi / 2, 0)}, "seems to point"),
        ({"known_atoms": [1, 2]}, "one for each"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(st.InputError, match=message):
        st.calibrate(reference(shots=100), **arguments)


def test_a_coherent_state_is_then_not_squeezed(calibration):
    """The variance and j both follow the gain, so 0 dB has just the gain's relative error, and the shots' own."""
    rng = np.random.default_rng(2)
    shots = measured(np.pi / 2, np.zeros(20_000), 1200, rng, detector=DETECTOR)
    found = st.squeezing(shots, calibration.noise)
    gain = calibration.values["detector.gain_up"]
    assert abs(found.db) < oracles.z_limit() * found.db_error
    assert 0.9 < found.db_error / (10 / np.log(10) * gain.error / gain.value) < 1.3


def test_the_shifts_add_up_to_the_covariance(calibration):
    names = list(calibration.values)
    total = np.zeros_like(calibration.covariance)
    for shift in independent_shifts(calibration.noise):
        sizes = {setting.name_in(calibration.noise): size for setting, size in shift.items()}
        vector = np.array([sizes.get(name, 0) for name in names])
        total += np.outer(vector, vector)
    assert np.allclose(total, calibration.covariance, rtol=1e-6, atol=1e-12)
    (detector,) = miscalibrated(calibration.noise, np.random.default_rng(0)).effects
    assert detector.gain_up / detector.gain_down == pytest.approx(0.85 / 0.9, rel=0.01)


def test_the_errors_enter_a_claim(calibration):
    rng = np.random.default_rng(3)
    theta, phi = np.resize([0, np.pi / 2, np.pi / 2], 900), np.resize([0, 0, np.pi / 2], 900)
    shots = measured(theta, phi, 1200, rng, detector=DETECTOR)
    witnesses = [st.Registry().entry("witness", "wineland").plugin()]
    exact = replace(calibration.noise, effects=[calibration.noise.effects[0].model_copy(update={"errors": {}})])
    with_errors, without = (st.certify(shots, noise, witnesses=witnesses) for noise in (calibration.noise, exact))
    assert with_errors["wineland"].error > 1.02 * without["wineland"].error
    assert "stated noise" in with_errors["wineland"].assumes


def test_the_noise_survives_files_and_scenarios(calibration, tmp_path, scenario):
    st.write_noise(calibration.noise, tmp_path / "noise.toml")
    assert st.read_noise(tmp_path / "noise.toml") == calibration.noise

    shots = st.simulate(
        st.make_state("coherent", j=40), st.make_layout("equator", axes=3), 5, calibration.noise, seed=1
    )
    st.save_estimate(st.reconstruct(shots, "fbp-plane", noise=calibration.noise), tmp_path / "estimate.npz")
    assert st.load_estimate(tmp_path / "estimate.npz").noise == calibration.noise

    registry = st.Registry()
    (cell,) = load_plan(scenario('noise = { file = "noise.toml", sigma_phi = 0.1 }'), registry).parts[0].cells
    assert cell.methods[0].make_noise(registry) == replace(calibration.noise, sigma_phi=0.1)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("sigma_m = 1", "sigma_n"),
        ("sigma_n = ", "not valid TOML"),
        ("format_version = 3", "Upgrade"),
        ('correlations = { sigma_n = { "detecter.gain_up" = 0.5 } }', "no such effect"),
        ("correlations = { sigma_n = { sigma_phi = 1.5 } }", "from -1 to 1"),
        (
            "correlations = { sigma_n = { sigma_phi = 0.9, sigma_omega = 0.9 }, sigma_phi = { sigma_omega = -0.9 } }",
            "contradict",
        ),
    ],
)
def test_a_bad_noise_file(tmp_path, text, message):
    (tmp_path / "noise.toml").write_text(text)
    with pytest.raises(st.InputError, match=message):
        st.read_noise(tmp_path / "noise.toml")


def test_from_the_command_line(cli, tmp_path):
    files = [f"{atoms}.csv" for atoms in RUNS]
    for file, run in zip(files, reference(detector=DETECTOR, shots=300)):
        st.write_shots(run, file)
    result = cli("calibrate", *files, "--effect", "detector:growth_up=0.05+-0.01,growth_down=0.08", "--out", "day")
    assert result.status == 0 and "detector.gain_up" in result.out
    (detector,) = st.read_noise("day/noise.toml").effects
    stored = json.loads((tmp_path / "day/results.json").read_text(encoding="utf-8"))
    assert stored["values"]["detector.gain_up"]["value"] == detector.gain_up and detector.errors["growth_up"] == 0.01
    page = (tmp_path / "day/report.html").read_text(encoding="utf-8")
    assert "<img" in page and "could not be made" not in page
    assert cli("reconstruct", files[0], "--noise", "nowhere.toml").status == 2
