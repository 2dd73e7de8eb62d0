import numpy as np
import pytest
from scipy.spatial import SphericalVoronoi

import oracles
import spintomo as st
from spintomo.model.values import angles
from spintomo.tomography.support import sphere_aliasing
from spintomo.tomography.weights import cell_weights


def test_arc_lengths_merge_repeated_and_opposite_axes():
    layout = st.Layout(np.pi / 2, np.radians([0, 10, 90, 180 - 1e-5, 370]))
    weights = cell_weights(layout.vectors, np.array([1, 2, 5, 3, 2]))
    assert weights * 180 == pytest.approx([50 / 4, 45 / 2, 85, 150 / 4, 45 / 2], abs=1e-4)


@pytest.mark.parametrize(
    "layout",
    [
        st.make_layout("random", axes=3),
        st.make_layout("random", axes=3000),
        st.make_layout("gauss-legendre", degree=50),
        st.make_layout("geodesic", frequency=21),
        st.Layout(np.linspace(0.01, 1.0, 2500), np.arange(2500) * 2.4),
        st.make_layout("gauss-legendre", degree=6),
        st.Layout(np.linspace(0.01, 0.3, 400), np.arange(400) * 2.4),
    ],
)
def test_voronoi_cells_match_scipy(layout):
    areas = SphericalVoronoi(np.concatenate([layout.vectors, -layout.vectors])).calculate_areas()[: len(layout)]
    doubled = np.concatenate([layout.vectors, -layout.vectors[:1]])
    weights = cell_weights(doubled, np.ones(len(doubled)))
    assert np.append(2 * weights[0], weights[1:-1]) == pytest.approx(areas / (2 * np.pi), rel=1e-7)


def test_aliasing_is_the_distance_of_the_gram_matrix_from_the_identity():
    from scipy.special import sph_harm_y

    layout, k = st.make_layout("random", axes=40), 5
    harmonics = sph_harm_y(k, np.arange(-k, k + 1)[:, None], layout.theta, layout.phi)
    expected = np.linalg.norm(4 * np.pi * harmonics @ harmonics.conj().T / 40 - np.eye(11)) / np.sqrt(11)
    assert sphere_aliasing(layout.theta, layout.phi, layout.weight, 6)[k] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("theta", "phi", "hemisphere"), [(0.6, 1.0, "north"), (2.6, -2.0, "south"), (np.pi / 2, np.pi, "-x")]
)
def test_any_great_circle_is_reported_in_the_lab_frame(theta, phi, hemisphere):
    state = st.make_state("one-axis-twisted", j=25.5, twist=0.02, theta=theta + 0.05, phi=phi)
    normal = st.Layout(theta, phi).vectors[0]
    across, turn = np.linalg.svd(normal[None])[2][1:], np.arange(52) * np.pi / 52
    shots = st.Shots(**oracles.exact_columns(state, *angles(np.column_stack([np.cos(turn), np.sin(turn)]) @ across)))
    estimate = st.reconstruct(shots, hemisphere=hemisphere)
    assert estimate.estimator == "fbp-plane" and np.abs(estimate.to_matrix() - state.proj().full()).max() < 1e-8
    unsure = st.reconstruct(shots)
    assert abs(unsure.moments().mean @ normal) < 1e-9 and not unsure.determined[0, 1, 1]


def test_a_hemisphere_must_be_a_side_of_the_plane():
    shots = st.simulate(st.make_state("cat", j=1), st.Layout(np.arange(5) * np.pi / 5, 0.0), 5, seed=0)
    with pytest.raises(st.InputError, match=r"Use '\+y' or '-y'"):
        st.reconstruct(shots, hemisphere="north")


@pytest.mark.parametrize(
    ("j", "layout", "noise", "name"),
    [
        (3, st.make_layout("fibonacci", axes=40), st.Noise(), "direct"),
        (3, st.make_layout("fibonacci", axes=200), st.Noise(sigma_n=1), "fbp"),
        (100, st.make_layout("fibonacci", axes=1000), st.Noise(), "fbp"),
        (100, st.make_layout("fibonacci", axes=200), st.Noise(), "likelihood"),
        (100, st.make_layout("equator", axes=20), st.Noise(), "fbp-plane"),
        (100, st.make_layout("equator", axes=3), st.Noise(sigma_n=1), "direct"),
    ],
)
def test_a_suitable_estimator_is_chosen_with_a_reason(j, layout, noise, name):
    estimate = st.reconstruct(st.simulate(st.make_state("coherent", j=j), layout, 10, noise, seed=0), noise=noise)
    assert estimate.estimator == name and estimate.notes[0].startswith(f"Chose the estimator {name}: ")
