import ducc0
import numpy as np
import pytest
from scipy.special import roots_legendre, sph_harm_y

import oracles
from spintomo import kernels

ANGLES = np.array([0, 1e-9, 1e-3, 0.02, 0.37, 1.0, np.pi / 2, 2.5, np.pi - 1e-4, np.pi])


def packed(values):
    return np.concatenate([values[q:, q] for q in range(len(values))])[None]


def rings(theta, phi):
    ones = np.ones(theta.size, np.uint64)
    return {"theta": theta, "phi0": phi, "nphi": ones, "ringstart": np.cumsum(ones) - ones, "spin": 0}


@pytest.mark.parametrize(("k", "expected"), [(646, 0.040571103407), (1260, -0.346287853199)])
def test_reference_values(k, expected):
    values = np.zeros((k + 1, k + 1))
    values[k, 0] = 1
    assert kernels.synthesize(values, np.array([1.0]))[0, 0] == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize(("k", "q"), [(1260, 0), (1260, 1), (1259, 20), (1260, 450), (1260, 1260), (2600, 930)])
def test_every_kernel_matches_high_precision_poles_included(k, q):
    expected = np.array([oracles.legendre(k, q, theta) for theta in ANGLES])
    values = np.zeros((k + 1, k + 1))
    values[k, q] = 1
    size = np.sqrt(4 * np.pi / (2 * k + 1))
    phi = np.linspace(0.1, 5, ANGLES.size)
    assert kernels.synthesize(values, ANGLES)[:, q] == pytest.approx(expected, abs=1e-10)
    *_, elements = kernels.rotation_elements(ANGLES, k)
    assert elements[q] == pytest.approx(size * expected, abs=1e-11)
    projected = kernels.project(values, ANGLES, phi)[:, k]
    assert projected == pytest.approx(size * expected * np.cos(q * phi) * (2 if q else 1), abs=2e-11)
    back = kernels.backproject(np.ones((ANGLES.size, k + 1)), ANGLES, phi)[k, q]
    assert back == pytest.approx(np.sum(size * expected * np.exp(-1j * q * phi)), abs=2e-11)


@pytest.mark.parametrize(("k_max", "axes"), [(0, 1), (1, 33), (37, 9000), (1260, 150)])
def test_scattered_axes_match_ducc(k_max, axes):
    rng = np.random.default_rng(k_max)
    theta, phi, weights = rng.uniform(0.02, 3.12, axes), rng.uniform(-7, 7, axes), rng.normal(size=axes)
    size = np.sqrt((2 * np.arange(k_max + 1) + 1) / (4 * np.pi))
    ours = kernels.backproject(np.outer(weights, size), theta, phi)
    theirs = ducc0.sht.adjoint_synthesis(map=weights[None], lmax=k_max, **rings(theta, phi))
    assert np.abs(packed(ours) - theirs).max() < 1e-10
    values = oracles.random_multipoles(k_max) / (k_max + 1)
    theirs = ducc0.sht.synthesis(alm=packed(values), lmax=k_max, **rings(theta, phi))[0]
    assert np.abs(kernels.project(values, theta, phi) @ size - theirs).max() < 1e-10


def test_azimuth_noise_damps_each_axis_by_its_own_amount():
    theta, phi, sigma = np.array([0.4, 2.0, -1.0]), np.array([1.0, 2.0, 3.0]), np.array([0.0, 0.1, 3.0])
    sums, q = np.arange(24.0).reshape(3, 8), np.arange(8)[:, None]
    elements = sph_harm_y(7, q, np.abs(theta), phi + np.pi * (theta < 0)).conj() * np.sqrt(4 * np.pi / 15)
    expected = (elements * np.exp(-0.5 * (q * sigma) ** 2)) @ sums[:, 7]
    assert kernels.backproject(sums, theta, phi, sigma)[7] == pytest.approx(expected, abs=1e-12)


def test_results_do_not_depend_on_the_number_of_threads():
    rng = np.random.default_rng(0)
    theta, phi, sums = rng.uniform(0, 3, 5000), rng.uniform(0, 6, 5000), rng.normal(size=(5000, 211))
    results = []
    for threads in (1, 3):
        with kernels.limit_threads(threads):
            results.append([kernels.backproject(sums[:, :size], theta, phi).tobytes() for size in (50, 211)])
    assert results[0] == results[1]


def test_fourier_sums_and_equator_elements():
    rng = np.random.default_rng(1)
    sums, phi, sigma = rng.normal(size=(1500, 300)), rng.uniform(0, 6, 1500), rng.uniform(0, 0.02, 1500)
    k, q = np.ogrid[:300, :300]
    expected = sums.T @ np.exp(-1j * q * phi[:, None] - 0.5 * (q * sigma[:, None]) ** 2)
    assert np.abs(kernels.fourier_sums(sums, phi, sigma) - expected * (q <= k) * ((k + q) % 2 == 0)).max() < 1e-10
    size = np.sqrt(4 * np.pi / 2521)
    assert kernels.equator_elements(1260)[1260, 402] == pytest.approx(size * oracles.legendre(1260, 402, np.pi / 2))


@pytest.mark.parametrize(("k_max", "q"), [(6, 0), (9, 4), (600, 3), (601, 350)])
def test_overlaps_match_quadrature(k_max, q):
    nodes, weights = roots_legendre(2 * k_max + 20)
    theta = np.pi / 4 * (nodes + 1)
    degrees = np.arange(q, k_max + 1)[:, None]
    some = slice(None, None, -1 - k_max // 100)  # from the highest degree down
    odd, even = (sph_harm_y(degrees[parity::2][some], q, theta, 0).real for parity in (1, 0))
    overlaps = (odd * np.pi**2 * weights * np.sin(theta)) @ even.T
    assert np.abs(kernels.overlap_block(k_max, q)[some, some] - overlaps).max() < 1e-10


@pytest.mark.parametrize("phase_noise", [0.0, 0.14, 1.0])
def test_crowded_axes_give_the_same_fourier_sums(phase_noise):
    rng, q = np.random.default_rng(2), np.arange(0, 1261, 2)
    phi = np.sort(rng.uniform(-0.01, 0.02, 3000))
    sums, sigma = rng.normal(size=(3000, 1261)), np.hypot(1e-3 * phase_noise, phase_noise**2 * np.sin(phi))
    expected = sums[:, 1260] @ np.exp(-1j * q * phi[:, None] - 0.5 * (q * sigma[:, None]) ** 2)
    assert np.abs(kernels.fourier_sums(sums, phi, sigma)[1260, ::2] - expected).max() < 1e-10
