import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as hs

import oracles
from spintomo import kernels


def coefficient(j, k, m, m_prime):
    q = round(m - m_prime)
    bands = np.zeros((q + 1, q + 1))
    bands[q, 0] = 1
    return kernels.bands_to_multipoles(bands, round(2 * j), round(j - m), k)[k, q].real


@pytest.mark.parametrize(
    ("j", "k", "m", "expected"),
    [
        (630, 1260, 0, 0.1782667168932034),
        (630, 1000, 300, 0.012576487270495386),
        (630, 70, 629, -0.13707649861595733),
        (630, 500, 630, 4.0041450818845075e-45),
        (629.5, 777, -100.5, -0.024537977910734123),
    ],
)
def test_reference_values(j, k, m, expected):
    found = kernels.outcome_table(round(2 * j), np.array([round(2 * m)]), k)[0, k]
    assert found == pytest.approx(expected, rel=1e-11, abs=0)


def test_off_diagonal_reference_value():
    assert coefficient(630, 900, 200, -201) == pytest.approx(-0.02706835892945984, rel=1e-11)


@given(hs.sampled_from([1, 2, 3, 8, 41, 1259, 1260]), hs.randoms(use_true_random=False))
def test_any_coefficient_matches_exact_arithmetic(two_j, random):
    j, k = two_j / 2, random.randint(0, two_j)
    q = random.randint(0, k)
    m = j - random.randint(0, two_j - q)
    assert coefficient(j, k, m, m - q) == pytest.approx(oracles.clebsch(j, k, m, m - q), abs=1e-12)


def test_a_start_below_the_smallest_double():
    assert coefficient(1500, 2500, 1500, 200) == pytest.approx(oracles.clebsch(1500, 2500, 1500, 200), abs=1e-12)
    assert coefficient(1500, 2100, 1500, 50) == pytest.approx(oracles.clebsch(1500, 2100, 1500, 50), rel=1e-9)


@pytest.mark.parametrize("two_j", [1, 6, 1259, 1260])
def test_the_diagonal_coefficients_are_orthonormal(two_j):
    table = kernels.outcome_table(two_j, np.arange(two_j, -two_j - 1, -2), two_j)
    assert np.abs(table.T @ table - np.eye(two_j + 1)).max() < 1e-12


def test_a_million_atoms_at_the_edge_match_the_closed_form():
    two_j, k = 10**6, np.arange(4001)
    expected = np.sqrt((2 * k + 1) / (two_j + 1) * np.cumprod(np.append(1, (two_j - k[:-1]) / (two_j + k[1:] + 1))))
    assert kernels.outcome_table(two_j, np.array([two_j]), 4000)[0] == pytest.approx(expected, abs=1e-10)


def test_degrees_above_2j_are_zero_and_damping_is_applied():
    table = kernels.outcome_table(np.array([3, 400]), np.array([1, 20]), 300, np.array([0.0, 1e-4]))
    assert table[0, 3] != 0 and not table[0, 4:].any()
    assert table[1, 290] == pytest.approx(oracles.clebsch(200, 290, 10, 10) * np.exp(-1e-4 * 290 * 291), rel=1e-10)
