"""A linear estimate claims to cover the truth only where its bias is small beside its errors."""

import numpy as np
import pytest

import spintomo as st

TILTED = st.make_state("coherent", j=4, theta=0.8, phi=2.0)
AT_THE_POLE = st.make_state("coherent", j=30)
FIBONACCI = st.make_layout("fibonacci", axes=100)
NORTH = {"hemisphere": "north"}
MISREAD = st.Noise(effects=[st.make_effect("misread", up=0.05, down=0.05)])
LARGEST_PULL_BY_CHANCE = 6  # among 2,000 normal figures, exceeded in 4 of a million runs

CASES = {
    "aliasing below the noise": (TILTED, FIBONACCI, 10, None, "fbp", {}, True),
    "aliasing above the noise": (TILTED, FIBONACCI, 4000, None, "fbp", {}, False),
    "no aliasing": (TILTED, FIBONACCI, 4000, None, "direct", {}, True),
    "a whole hemisphere": (AT_THE_POLE, st.make_layout("equator", axes=61), 1000, None, "fbp-plane", NORTH, True),
    "a hemisphere cut short": (AT_THE_POLE, st.make_layout("equator", axes=8), 1000, None, "fbp-plane", NORTH, False),
    "an ignored effect": (TILTED, FIBONACCI, 100, MISREAD, "direct", {}, False),
}


@pytest.mark.parametrize("case", CASES)
def test_the_claim_agrees_with_the_true_state(case):
    state, layout, shots_per_axis, noise, name, options, covers = CASES[case]
    shots = st.simulate(state, layout, shots_per_axis, noise, seed=0)
    estimate = st.reconstruct(shots, name, noise=noise, **options)
    errors = st.uncertainty(estimate, shots)
    miss = (estimate.multipoles - st.Multipoles.from_state(state, estimate.k_max)).values
    is_close = np.abs(miss.real) <= LARGEST_PULL_BY_CHANCE * errors.multipoles()[0] + 1e-9
    assert is_close.all() == covers
    assert errors.covers_truth is covers


def test_a_bootstrap_does_not_hide_the_bias():
    shots = st.simulate(TILTED, FIBONACCI, 10, MISREAD, seed=0)
    estimate = st.reconstruct(shots, "direct", noise=MISREAD)
    assert not st.uncertainty(estimate, shots, resamples=4).covers_truth
