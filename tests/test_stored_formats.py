"""What users stored with a release must open whole in every later one. Never regenerate these files."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import spintomo as st

FORMATS = pytest.mark.parametrize(
    "folder", sorted(Path(__file__).with_name("fixtures").glob("format-*")), ids=lambda p: p.name
)
STATE = st.make_state("one-axis-twisted", j=1.5, twist=0.3, theta=0.7, phi=1.1)


@FORMATS
def test_a_results_folder(folder, tmp_path):
    copy = shutil.copytree(folder / "study", tmp_path / "study")
    stored, rebuilt = json.loads((copy / "results.json").read_text()), st.rebuild_report(copy).results
    assert rebuilt["trials"]["done"] == 4
    for stored_cell, rebuilt_cell in zip(stored["cells"], rebuilt["cells"], strict=True):
        assert {key: rebuilt_cell[key] for key in stored_cell} == stored_cell
    (old,), (new,) = (results["checks"][0]["findings"] for results in (stored, rebuilt))
    assert new["status"] == old["status"] and new["measured"] == pytest.approx(old["measured"])
    assert "could not be made" not in (copy / "report.html").read_text(encoding="utf-8")


@FORMATS
def test_an_estimate(folder):
    estimate = st.load_estimate(folder / "estimate.npz")
    assert (estimate.estimator, estimate.j, estimate.noise.sigma_omega) == ("likelihood", 1.5, 0.02)
    assert st.fidelity(estimate, STATE) > 0.9 and estimate.errors.shape == (2, 4, 4)
    assert np.abs(estimate.multipoles.to_matrix(1.5) - estimate.to_qobj().full()).max() < 1e-12


@FORMATS
def test_a_scenario_its_layout_and_its_shots(folder, tmp_path):
    layout, text, binary = (
        st.read_layout(folder / "layout.csv"),
        *(st.read_shots(folder / f"shots.{s}") for s in ("csv", "npz")),
    )
    assert layout.shots.sum() == 500 and st.score_layout(layout, 1.5).aliasing.max() < 1e-10
    assert (
        text.total == 50 * len(layout)
        and np.array_equal(text.m, binary.m)
        and np.array_equal(text.weight, binary.weight)
    )
    assert st.run_scenario(folder / "study.toml", tmp_path).results["trials"]["done"] == 4


def test_a_noise_file():
    noise = st.read_noise(Path(__file__).with_name("fixtures") / "format-2" / "noise.toml")
    assert noise.effects == (st.make_effect("misread", up=0.02, down=0.01),)
    assert (noise.sigma_n, dict(noise.errors)) == (0.2, {"sigma_n": 0.05})


@pytest.mark.parametrize("name", ["version-1.toml", "version-2.toml"])
def test_the_noise_of_a_rejected_calibration(name):
    """Version 1 has the rejection only as a comment."""
    noise = st.read_noise(Path(__file__).with_name("fixtures") / "rejected-noise" / name)
    assert "is rejected" in noise.rejection and noise.effects[0].name == "detector"
