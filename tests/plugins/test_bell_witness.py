"""Bell correlations must not rest on a contrast that came out too high."""

import numpy as np

import spintomo as st


def test_bell_correlations_are_never_claimed_without_spin_squeezing():
    """The mean of independent atoms wanders between five close axes, so its slope can suggest a contrast above one."""
    rng, angles = np.random.default_rng(0), np.radians([88, 89, 90, 91, 92])
    for _ in range(60):
        polarisation = np.cos(angles) + rng.normal(0, 0.15, angles.size)
        up = rng.binomial(400, np.repeat((1 + polarisation) / 2, 100))
        claims = st.certify(st.Shots(np.repeat(angles, 100), 0, 200, up - 200), witnesses=["bell", "wineland"])
        assert claims["wineland"].significant or not claims["bell"].significant
