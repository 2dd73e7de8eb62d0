"""Exact data that are held as one histogram for each axis."""

import copy
import pickle

import numpy as np
import pytest

import oracles
import spintomo as st
from spintomo.tomography import from_histograms

STATE = oracles.random_state(2.5)
RINGS = st.make_layout("gauss-legendre", degree=5)
WITH_AN_OPPOSITE = st.Layout([*RINGS.theta, np.pi - RINGS.theta[0]], [*RINGS.phi, RINGS.phi[0] + np.pi])


@pytest.fixture(autouse=True)
def at_any_size(monkeypatch):
    monkeypatch.setattr(from_histograms, "FEWEST_COUNTS", 0)


def test_the_state_returns_and_no_row_is_made():
    shots = st.simulate(STATE, RINGS, sampler="exact")
    assert st.reconstruct(shots, "fbp").to_matrix() == pytest.approx(STATE.full(), abs=1e-13)
    assert "m" not in vars(shots)


@pytest.mark.parametrize("layout", [RINGS, st.make_layout("fibonacci", axes=40), WITH_AN_OPPOSITE])
def test_the_estimate_is_that_of_the_rows(layout):
    noise = st.Noise(sigma_omega=0.1, sigma_phi=0.2)
    shots = st.simulate(STATE, layout, noise=noise, sampler="exact")
    ours, of_rows = (st.reconstruct(each, "fbp", noise=noise, k_max=5) for each in (shots, copy.copy(shots)[:]))
    assert ours.multipoles.values == pytest.approx(of_rows.multipoles.values, abs=1e-13)
    assert ours.notes == of_rows.notes
    assert ours._checksum_of_shots == pytest.approx(of_rows._checksum_of_shots)


def test_the_columns():
    shots = st.Shots.from_probabilities(st.Layout([0, 1], [2, 3]), [[0.25, 0.75], [1, 0]])
    columns = {name: column.tolist() for name, column in pickle.loads(pickle.dumps(shots)).to_dict().items()}
    assert columns == {
        "theta": [0, 0, 1, 1],
        "phi": [2, 2, 3, 3],
        "j": [0.5] * 4,
        "m": [0.5, -0.5] * 2,
        "count": [0.25, 0.75, 1, 0],
    }


@pytest.mark.parametrize("probabilities", [[0.5, 0.5], [[1], [1]], [[1, -1], [1, 0]], [[0, 0], [1, 0]], [[1], [1, 0]]])
def test_what_are_no_probabilities_is_refused(probabilities):
    with pytest.raises(st.InputError, match="probabilit"):
        st.Shots.from_probabilities(st.Layout([0, 1], [2, 3]), probabilities)
