"""A plain NumPy twin of each kernel: the formula that it computes, with nothing done for speed or range."""

from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import expm
from scipy.spatial import SphericalVoronoi
from scipy.special import roots_legendre, sph_harm_y

import oracles
from spintomo import kernels

K_MAX = 36  # more than one segment of the recurrence
AXES = 70  # several blocks of lanes at any width, and part of another


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def axes(rng):
    """theta, phi and the azimuth noise sigma."""
    return rng.uniform(0, np.pi, AXES), rng.uniform(0, 2 * np.pi, AXES), rng.uniform(0, 0.1, AXES)


def assert_same(kernel, twin):
    assert kernel.shape == twin.shape
    assert_allclose(kernel, twin, rtol=0, atol=1e-11)


def harmonics(k_max, theta, phi):
    """Y_kq as [k, q, axis]; zero for q > k."""
    k, q = np.indices((k_max + 1, k_max + 1))
    return sph_harm_y(k[..., None], q[..., None], theta, phi)


def rotation_matrix_elements(theta, phi, sigma):
    """D^k_q0(phi, theta, 0) exp(-q^2 sigma^2 / 2) as [k, q, axis]."""
    k, q, _ = np.indices((K_MAX + 1, K_MAX + 1, 1))
    return np.sqrt(4 * np.pi / (2 * k + 1)) * harmonics(K_MAX, theta, phi).conj() * np.exp(-0.5 * (q * sigma) ** 2)


def band_coefficients(j, top, rows):
    """t_kq as [k, q, i], for the element in row top + i and column top + i + q of a block of rows."""
    degrees = round(2 * j) + 1
    table = np.zeros((degrees, rows, rows))
    for k, q, i in np.ndindex(table.shape):
        if q <= k and i + q < rows:
            m = j - top - i
            table[k, q, i] = oracles.clebsch(j, k, m, m - q)
    return table


def spin_matrices(j):
    m = np.arange(j, -j - 1, -1)
    raising = np.diag(np.sqrt(j * (j + 1) - m[1:] * (m[1:] + 1)), 1)
    return (raising + raising.T) / 2, (raising - raising.T) / 2j, np.diag(m)


def rotation(j, alpha, beta, gamma):
    _, jy, jz = spin_matrices(j)
    return expm(-1j * alpha * jz) @ expm(-1j * beta * jy) @ expm(-1j * gamma * jz)


def complex_normal(rng, *shape):
    return rng.normal(size=shape) + 1j * rng.normal(size=shape)


def test_synthesize(axes):
    theta, _, _ = axes
    theta = np.concatenate([theta, np.pi - theta[:5]])  # mirror images share a ring
    values = oracles.random_multipoles(K_MAX)
    twin = np.einsum("kq,kqa->aq", values, harmonics(K_MAX, theta, 0.0))
    assert_same(kernels.synthesize(values, theta), twin)


def test_project(axes):
    values = oracles.random_multipoles(K_MAX)
    terms = (rotation_matrix_elements(*axes).conj() * values[..., None]).real
    twin = terms[:, 0] + 2 * terms[:, 1:].sum(axis=1)  # the order -q adds the complex conjugate
    assert_same(kernels.project(values, *axes), twin.T)


def test_backproject(axes, rng):
    sums = rng.normal(size=(AXES, K_MAX + 1))
    twin = np.einsum("ak,kqa->kq", sums, rotation_matrix_elements(*axes))
    assert_same(kernels.backproject(sums, *axes), twin)
    assert_same(kernels.backproject(sums, *axes, orders=3), twin[:, :3])


def test_rotation_elements(axes):
    theta, _, _ = axes
    twin = rotation_matrix_elements(theta, 0.0, 0.0).real
    elements = list(kernels.rotation_elements(theta, K_MAX))
    for k in range(K_MAX + 1):
        assert_same(elements[k], twin[k, : k + 1])


def test_equator_elements():
    assert_same(kernels.equator_elements(K_MAX), rotation_matrix_elements(np.pi / 2, 0.0, 0.0)[..., 0].real)


def test_fourier_sums(axes, rng):
    _, phi, sigma = axes
    sums = rng.normal(size=(AXES, K_MAX + 1))
    twin = np.zeros((K_MAX + 1, K_MAX + 1), complex)
    for k in range(K_MAX + 1):
        for q in range(k % 2, k + 1, 2):
            twin[k, q] = sums[:, k] @ np.exp(-1j * q * phi - 0.5 * (q * sigma) ** 2)
    assert_same(kernels.fourier_sums(sums, phi, sigma), twin)


@pytest.mark.parametrize("side", [1, -1])
def test_complete_hemisphere(side):
    k_max = 7
    k, q = np.indices((k_max + 1, k_max + 1))
    even_values = np.where((k + q) % 2 == 0, oracles.random_multipoles(k_max), 0)
    nodes, weights = roots_legendre(k_max + 1)
    legendre = harmonics(k_max, np.arccos(side * (nodes + 1) / 2), 0.0).real
    doubled_on_one_side = 2 * np.einsum("kq,kqz->qz", even_values, legendre)
    twin = 2 * np.pi * np.einsum("kqz,qz,z->kq", legendre, doubled_on_one_side, weights / 2)
    assert_same(kernels.complete_hemisphere(even_values, side), twin)


@pytest.mark.parametrize(("j", "top", "rows"), [(3, 0, 7), (4.5, 1, 6)])
def test_the_clebsch_transforms(j, top, rows, rng):
    two_j = round(2 * j)
    table = band_coefficients(j, top, rows)

    bands = complex_normal(rng, rows, rows)
    multipoles = kernels.bands_to_multipoles(bands, two_j, top, two_j)
    assert_same(multipoles[:, :rows], np.einsum("kqi,qi->kq", table, bands))

    values = oracles.random_multipoles(two_j)
    assert_same(kernels.multipoles_to_bands(values, two_j, top, rows), np.einsum("kqi,kq->qi", table, values[:, :rows]))

    band_tables = list(kernels.band_tables(two_j, top, rows, two_j))
    for q in range(rows):
        assert_same(band_tables[q], table[q:, q, : rows - q].T)


def test_outcome_sums():
    k_max = 6
    two_j = np.array([4, 4, 9, 20, 20])
    two_m = np.array([-2, 4, 1, 20, -6])
    weight = np.array([0.5, 1.0, 2.0, 0.3, 0.7])
    alpha = np.array([0.0, 0.01, 0.01, 0.02, 0.0])
    group = np.array([2, 0, 2, 0, 2])  # the group 1 is empty
    twin = np.zeros((3, k_max + 1))
    for n in range(group.size):
        for k in range(min(k_max, two_j[n]) + 1):
            coefficient = oracles.clebsch(two_j[n] / 2, k, two_m[n] / 2, two_m[n] / 2)
            twin[group[n], k] += weight[n] * coefficient * np.exp(-alpha[n] * k * (k + 1))
    bounds, rows = kernels.group_rows(group)
    assert_same(kernels.outcome_sums(bounds, rows, two_j, two_m, weight, alpha, k_max), twin)


@pytest.mark.parametrize("two_j", [4, 7])
def test_outcome_sums_of_many_groups_at_one_spin(two_j, rng):
    k_max, alpha, count = 6, 0.01, 200
    two_m = two_j - 2 * rng.integers(two_j, size=count)  # all but m = -j
    weight, group = rng.uniform(size=count), 2 * rng.integers(40, size=count)  # the odd groups are empty
    twin = np.zeros((group.max() + 1, k_max + 1))
    for m in np.unique(two_m) / 2:
        share = np.bincount(group, weight * (two_m == 2 * m))
        for k in range(min(k_max, two_j) + 1):
            twin[:, k] += share * oracles.clebsch(two_j / 2, k, m, m) * np.exp(-alpha * k * (k + 1))
    bounds, rows = kernels.group_rows(group)
    sums = kernels.outcome_sums(bounds[1:], rows, np.full(count, two_j), two_m, weight, np.full(count, alpha), k_max)
    assert_same(sums, twin[1:])


@pytest.mark.parametrize("width", [4, 5])
def test_pair_products_and_their_adjoint(width, rng):
    left, right = rng.normal(size=(3, width)), rng.normal(size=(6, width))
    a, b = rng.integers(3, size=20), rng.integers(6, size=20)
    assert_same(kernels.pair_products(left, a, right, b), np.sum(left[a] * right[b], axis=1))

    weights = rng.normal(size=20)
    twin = np.zeros((3, width))
    np.add.at(twin, a, weights[:, None] * right[b])
    assert_same(kernels.pair_sums(weights, a, right, b, rows=3), twin)


def test_label_pairs(rng):
    x, y = rng.integers(12, size=(2, 200)) / 7
    pairs = list(zip(x, y))
    distinct = list(dict.fromkeys(pairs))
    labels, first_rows = kernels.label_pairs(x, y)
    assert_array_equal(labels, [distinct.index(pair) for pair in pairs])
    assert_array_equal(first_rows, [pairs.index(pair) for pair in distinct])


def test_group_rows(rng):
    labels = rng.integers(9, size=50)
    bounds, rows = kernels.group_rows(labels)
    assert_array_equal(rows, np.argsort(labels, kind="stable"))
    assert_array_equal(bounds, np.searchsorted(np.sort(labels), np.arange(labels.max() + 2)))


@pytest.mark.parametrize("j", [0.5, 3, 4.5])
def test_jx_eigenvectors(j):
    jx, _, _ = spin_matrices(j)
    descending = np.linalg.eigh(jx).eigenvectors.T[::-1]
    assert_same(kernels.jx_eigenvectors(round(2 * j)), descending * np.sign(descending[:, :1]))


@pytest.mark.parametrize("theta", [[0.3, 2.0], [np.pi / 2, np.pi / 2]])
def test_axis_probabilities(theta, rng):
    j, top = 3, 2
    phi = [1.0, -2.5]
    occupied = complex_normal(rng, 4, 1)
    ket = np.zeros(2 * j + 1, complex)
    ket[top : top + 4] = occupied[:, 0]
    twin = [np.abs(rotation(j, azimuth, polar, 0).conj().T @ ket) ** 2 for polar, azimuth in zip(theta, phi)]
    basis = kernels.jx_eigenvectors(2 * j)
    assert_same(
        kernels.axis_probabilities(kernels.half_basis(len(basis) - 1), occupied, top, np.array(theta), np.array(phi)),
        np.array(twin),
    )


def test_voronoi_shares(rng):
    vectors = rng.normal(size=(1000, 3))
    vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
    areas = SphericalVoronoi(np.concatenate([vectors, -vectors])).calculate_areas()
    twin = areas[: len(vectors)] / (2 * np.pi)
    assert_same(kernels.voronoi_shares(vectors, np.ones(len(vectors)), same=1e-9), twin)


THREE = np.arange(3)
TWO = np.arange(2)


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("synthesize", (np.ones((3, 2)), np.ones(3))),
        ("backproject", (np.ones((2, 4)), np.ones(3), np.ones(3))),
        ("fourier_sums", (np.ones((3, 4)), np.ones(3), np.ones(2))),
        ("bands_to_multipoles", (np.ones((3, 3)), 2, 0, 3)),
        ("multipoles_to_bands", (np.ones((3, 3)), 2, 1, 3)),
        ("outcome_sums", (np.array([0, 3]), THREE, THREE, THREE, np.ones(2), np.ones(3), 2)),
        ("pair_products", (np.ones((3, 4)), THREE, np.ones((3, 3)), THREE)),
        ("pair_sums", (np.ones(2), THREE, np.ones((3, 3)), THREE, 3)),
        ("label_pairs", (THREE, TWO)),
    ],
)
def test_sizes_that_do_not_fit_never_reach_a_kernel(name, arguments):
    with pytest.raises(AssertionError):
        getattr(kernels, name)(*arguments)


@pytest.mark.parametrize("damping_follows_the_spin", [True, False])
def test_outcome_sums_of_repeated_outcomes_at_several_spins(damping_follows_the_spin, rng):
    count, k_max = 600, 9
    two_j = rng.integers(7, 11, count)
    two_m = two_j - 2 * rng.integers(0, 4, count)
    alpha = 0.1 / two_j if damping_follows_the_spin else rng.uniform(0, 0.02, count)
    weight, rows, bounds = rng.random(count), rng.permutation(count), np.array([50, 200, 200, count])
    one_by_one = np.concatenate([kernels.outcome_table(two_j[n], two_m[[n]], k_max, alpha[n]) for n in rows])
    expected = [weight[rows[low:high]] @ one_by_one[low:high] for low, high in pairwise(bounds)]
    assert_same(kernels.outcome_sums(bounds, rows, two_j, two_m, weight, alpha, k_max), np.array(expected))
