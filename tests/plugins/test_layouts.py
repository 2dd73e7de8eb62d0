import numpy as np
import pytest
from scipy.special import sph_harm_y

import spintomo as st


def residual(layout, degree):
    """The largest mean of a harmonic of this degree over the weighted axes."""
    harmonics = sph_harm_y(degree, np.arange(degree + 1)[:, None], layout.theta, layout.phi)
    return np.abs(np.average(harmonics, axis=1, weights=layout.weight)).max()


@pytest.mark.parametrize("degree", [1, 2, 7, 20])
def test_gauss_legendre_integrates_the_even_harmonics_and_no_more(degree):
    layout = st.make_layout("gauss-legendre", degree=degree)
    assert max(residual(layout, even) for even in range(2, 2 * degree + 1, 2)) < 1e-13
    assert residual(layout, 2 * degree + 2) > 1e-2


@pytest.mark.parametrize("frequency", [1, 2, 3, 8])
def test_geodesic_has_one_of_each_opposite_pair_and_icosahedral_symmetry(frequency):
    layout = st.make_layout("geodesic", frequency=frequency)
    overlaps = np.abs(layout.vectors @ layout.vectors.T) - np.eye(len(layout))
    assert len(layout) == 5 * frequency**2 + 1 and overlaps.max() < np.cos(0.8 / frequency)
    assert max(residual(layout, 2), residual(layout, 4), residual(layout, 8)) < 1e-13


@pytest.mark.parametrize(("name", "limit"), [("fibonacci", 1e-3), ("random", 5.5 / np.sqrt(4 * np.pi * 4000))])
def test_hemispheres_are_even(name, limit):
    layout = st.make_layout(name, axes=4000)
    assert layout.theta.max() <= np.pi / 2 and max(residual(layout, 2), residual(layout, 4)) < limit


def test_equator_and_explicit():
    assert np.degrees(st.make_layout("equator", axes=4).phi) == pytest.approx([0, 45, 90, 135])
    assert st.make_layout("explicit", theta=1.0, phi=np.array([0.0, 2.0])).theta.tolist() == [1, 1]
