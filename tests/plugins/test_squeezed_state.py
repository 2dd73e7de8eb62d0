"""The state `squeezed`, against QuTiP's operators."""

import numpy as np
import pytest
import qutip

import spintomo as st


def variances_across_z(state, j):
    """In decibels, and the azimuth of the narrow axis."""
    x, y = qutip.jmat(j, "x"), qutip.jmat(j, "y")
    second = [[qutip.expect((one * other + other * one) / 2, state).real for one in (x, y)] for other in (x, y)]
    variances, axes = np.linalg.eigh(second)
    return 10 * np.log10(2 * variances / j), np.arctan2(axes[1, 0], axes[0, 0]) % np.pi


@pytest.mark.parametrize(
    ("j", "db", "anti_db"), [(1, -4, 2.5), (2.5, -2, 3), (20, 2, 5), (250, -6, 12), (100.5, -12, 14)]
)
def test_its_variances_are_the_stated_ones(j, db, anti_db):
    state = st.make_state("squeezed", j=j, db=db, anti_db=anti_db, angle=0.47)
    decibels, angle = variances_across_z(state, j)
    assert decibels == pytest.approx([db, anti_db], abs=1e-6) and angle == pytest.approx(0.47)
    assert state.tr() == pytest.approx(1) and state.eigenenergies()[0] > -1e-12
    assert qutip.expect(qutip.jmat(j, "z"), state) > 0


def test_without_anti_db_it_is_pure_and_near_the_uncertainty_limit():
    state = st.make_state("squeezed", j=250, db=-6)
    (narrow, wide), _ = variances_across_z(state, 250)
    contrast = qutip.expect(qutip.jmat(250, "z"), state) / 250
    assert state.isket and narrow == pytest.approx(-6) and 0 <= narrow + wide - 20 * np.log10(contrast) < 1e-3


@pytest.mark.parametrize(("j", "sigma_atoms"), [(40, 4), (500_000, 0)])
def test_simulated_shots_show_its_decibels(j, sigma_atoms):
    state = st.state_function("squeezed", db=-6, anti_db=8, angle=0.47, theta=np.pi / 2)
    noise = st.Noise(sigma_atoms=sigma_atoms)
    layout = st.Layout(np.radians([17, 27, 37, 117]), 3 * np.pi / 2)
    found = st.squeezing(st.simulate(state, layout, 500, noise, seed=1, j=j), noise)
    assert abs(found.db + 6) < 4.5 * found.db_error and abs(found.theta - 0.47) < 4.5 * found.angle_error


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"j": 250, "db": -6, "anti_db": 5}, "uncertainty relation"),
        ({"j": 250, "db": 3, "anti_db": 2}, "too small"),
        ({"j": 250, "db": -6, "anti_db": 30}, "no mean spin"),
        ({"j": 2.5, "db": -9}, "at least -6.99 dB"),
        ({"j": 0.5, "db": -1}, "cannot have"),
        ({"j": 20, "db": 15, "anti_db": 16}, "at most"),
        ({"j": 20, "db": 1}, "give anti_db"),
    ],
)
def test_what_no_state_has_is_refused(options, words):
    with pytest.raises(st.InputError, match=words):
        st.make_state("squeezed", **options)
