"""A claim uses the contrast that was measured, unless that came out above one."""

import numpy as np
from scipy.stats import binom

import spintomo as st

RARELY = 1e-4  # how often a sound witness fails a count of runs below


def test_a_wide_state_of_poorly_known_contrast_is_held_against_that_contrast():
    """Independent atoms share the Bloch vector (±a, ±a, C), so ξ² = (1 + (N - 1) a²) / C²."""
    atoms, tilt, contrast, runs = 20, 0.2, 0.64, 30
    truth = (1 + (atoms - 1) * tilt**2) / contrast**2
    shots_on_axis = [20, 10_000, 10_000]
    theta, phi = np.repeat([0, np.pi / 2, np.pi / 2], shots_on_axis), np.repeat([0, 0, np.pi / 2], shots_on_axis)
    rng = np.random.default_rng(0)
    too_low = 0
    for _ in range(runs):
        polarisation = np.where(theta == 0, contrast, rng.choice([-tilt, tilt], theta.size))
        up = rng.binomial(atoms, (1 + polarisation) / 2)
        claims = st.certify(st.Shots(theta, phi, atoms / 2, up - atoms / 2), witnesses=["wineland"])
        too_low += claims["wineland"].interval[1] < truth
    assert too_low <= binom.isf(RARELY, runs, 0.025)


def test_the_bell_witness_does_not_rest_on_a_contrast_above_one():
    """The mean of independent atoms wanders between five close axes, so its slope can suggest a contrast above one.

    Here z is about 1 or more. For such a z and any contrast up to one, W = 1 - C sin θ is positive.
    """
    rng, angles = np.random.default_rng(0), np.radians([88, 89, 90, 91, 92])
    witnesses = []
    for _ in range(60):
        polarisation = np.cos(angles) + rng.normal(0, 0.15, angles.size)
        up = rng.binomial(400, np.repeat((1 + polarisation) / 2, 100))
        witnesses.append(st.certify(st.Shots(np.repeat(angles, 100), 0, 200, up - 200), witnesses=["bell"])["bell"])
    assert all(witness.value > 0 and not witness.significant for witness in witnesses if witness.value is not None)
    assert any("contrast exceeds 1" in note for witness in witnesses for note in witness.notes)
