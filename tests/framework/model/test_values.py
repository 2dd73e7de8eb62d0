import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as hs
from scipy.special import eval_legendre

import spintomo as st
from spintomo.model.effects.true_axes import pointing_factors
from spintomo.model.layout import apportion
from spintomo.plugin import Mixture, Source


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"m": [0, np.nan]}, r"m\[1\]"),
        ({"count": -1}, "count"),
        ({"count": 0}, "no shots"),
        ({"weight": 0}, "weight zero"),
        ({"theta": 90}, "radians"),
        ({"j": 1e9}, "j"),
        ({"phi": [1, 2, 3]}, "phi has 3"),
        ({"m": []}, "empty"),
        ({"m": [[1, 0]]}, "one-dimensional"),
        ({"m": ["a", "b"]}, "real numbers"),
        ({"m": np.array([1j, 0])}, "real numbers"),
    ],
)
def test_bad_shots_are_named(changes, message):
    with pytest.raises(st.InputError, match=message):
        st.Shots(**{"theta": 0, "phi": 0, "j": 1, "m": [0, 1]} | changes)


def test_shots_are_unrounded_and_immutable():
    m = np.array([0.3, 7.9])
    shots = st.Shots(theta=0, phi=0, j=5.1, m=m)
    m[0] = 1
    assert shots.m.tolist() == [0.3, 7.9] and shots.j.tolist() == [5.1, 5.1]
    with pytest.raises(ValueError, match="read-only"):
        shots.m[0] = 2


@pytest.mark.parametrize("options", [{"sigma_n": -1}, {"sigma_phi": 8.2}, {"sigma_omega": np.nan}, {"sigma_n": "3"}])
def test_bad_noise_is_named(options):
    with pytest.raises(st.InputError, match=next(iter(options))):
        st.Noise(**options)


@given(hs.lists(hs.floats(1e-6, 1), min_size=1, max_size=30), hs.integers(0, 10**6))
def test_apportioned_shots_add_up(shares, extra):
    counts = apportion(np.array(shares), len(shares) + extra)
    assert counts.sum() == len(shares) + extra and counts.min() >= 1


def test_pointing_factors_are_the_mean_legendre_polynomial():
    share = (np.arange(400_000) + 0.5) / 400_000
    cosines = np.sqrt(1 + 0.05**2 * np.log(share))
    assert pointing_factors(0.05, 40)[40] == pytest.approx(eval_legendre(40, cosines).mean(), abs=1e-6)


@pytest.mark.parametrize("name", ["coherent", "random-pure"])
def test_the_truth_is_the_average_over_the_atom_number(name):
    make = st.state_function(name).make
    atoms = np.arange(112 - 56, 112 + 57)
    weights = np.exp(-0.5 * ((atoms - 112) / 8) ** 2)
    expected = np.average([st.Multipoles.from_state(make(n / 2), 10).values for n in atoms], 0, weights)
    assert np.abs(Source(make, 56).multipoles(st.Noise(sigma_atoms=8), 10).values - expected).max() < 1e-9


@pytest.mark.parametrize("name, options", [("coherent", {"theta": 0.7}), ("cat", {})])
def test_a_wide_spread_of_atom_numbers_is_averaged_from_few_only_where_that_is_right(name, options):
    prepare = st.state_function(name, **options)
    asked = set()

    def make(j):
        asked.add(j)
        tilt = 0.0 if name == "coherent" else 0.1 * (2 * j % 2)  # the cat depends on the parity of the atom number
        return Mixture.from_state(prepare(j)).rotated(tilt, 0)

    atoms = np.arange(300 - 77, 300 + 78)
    averaged = Source(make, 150).multipoles(st.Noise(sigma_atoms=11), 6).values
    assert (len(asked) < 15) == (name == "coherent")
    weights = np.exp(-0.5 * ((atoms - 300) / 11) ** 2)
    expected = np.average([st.Multipoles.from_state(make(n / 2), 6).values for n in atoms], 0, weights)
    assert np.abs(averaged - expected).max() < 1e-9
