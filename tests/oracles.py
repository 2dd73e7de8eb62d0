"""Independent truth: exact arithmetic, closed forms and QuTiP. Nothing here calls spintomo."""

from fractions import Fraction
from math import factorial

import mpmath
import numpy as np
import qutip
from scipy import stats
from scipy.linalg import eigh

FALSE_ALARM = 1e-6  # of each statistical assertion, over all the values that it tests


def z_limit(count=1, dof=np.inf):
    """The multiple of the standard error that none of `count` right values exceeds."""
    return stats.t.isf(FALSE_ALARM / (2 * count), min(dof, 1e9))


def assert_follows(counts, probabilities):
    """Pearson's test, with the rare outcomes pooled."""
    expected = np.asarray(probabilities) * np.sum(counts)
    common = expected > 20
    observed = np.append(counts[common], counts[~common].sum())
    expected = np.append(expected[common], expected[~common].sum())
    if expected[-1] < 20:
        assert observed[-1] <= stats.poisson.isf(FALSE_ALARM, expected[-1] + 1e-12)
        observed, expected = observed[:-1], expected[:-1]
    assert np.sum((observed - expected) ** 2 / expected) < stats.chi2.isf(FALSE_ALARM, observed.size)


def clebsch(j, k, m, m_prime):
    """t_kq^{jmm'} by Racah's sum in exact arithmetic."""

    def f(x):
        return factorial(round(x))

    q, m2 = round(m - m_prime), -m_prime
    square = Fraction((2 * k + 1) * f(k) ** 2 * f(2 * j - k), f(2 * j + k + 1))
    square *= f(k + q) * f(k - q) * f(j - m) * f(j + m) * f(j - m2) * f(j + m2)
    total = Fraction(0)
    for s in range(round(2 * j) + 1):
        terms = (s, 2 * j - k - s, j - m - s, j + m2 - s, k - j + m + s, k - j - m2 + s)
        if min(terms) >= 0:
            total += Fraction((-1) ** s, int(np.prod([f(term) for term in terms], dtype=object)))
    square *= total**2
    size = mpmath.sqrt(mpmath.mpf(square.numerator) / square.denominator)
    return float(size) * (1 if total > 0 else -1) * (-1) ** (round(j - m - q) % 2)


def legendre(k, q, theta):
    """Y_kq(theta, 0) from the textbook recurrence in 50 digits, where nothing underflows."""
    with mpmath.workdps(50):
        x, sin = mpmath.cos(theta), mpmath.sin(theta)
        previous, value = 0, (-sin) ** q * mpmath.fac2(2 * q - 1)
        for n in range(q + 1, k + 1):
            previous, value = value, ((2 * n - 1) * x * value - (n + q - 1) * previous) / (n - q)
        return float(value * mpmath.sqrt((2 * k + 1) * mpmath.fac(k - q) / mpmath.fac(k + q) / (4 * mpmath.pi)))


def random_state(j, seed=0):
    """A complex, full-rank density matrix with no symmetry."""
    size = round(2 * j) + 1
    factor = np.random.default_rng(seed).normal(size=(size, 2 * size)).view(complex)
    return qutip.Qobj(factor @ factor.conj().T).unit()


def random_multipoles(k_max, seed=0):
    values = np.tril(np.random.default_rng(seed).normal(size=(k_max + 1, 2 * k_max + 2)).view(complex))
    values[:, 0] = values[:, 0].real
    return values


def rotation(j, theta, phi):
    """The shortest rotation from +z to (theta, phi)."""
    return (-1j * theta * (np.cos(phi) * qutip.jmat(j, "y") - np.sin(phi) * qutip.jmat(j, "x"))).expm()


def probabilities(state, theta, phi):
    """p_m for m = +j ... -j, from the eigenvectors of n.J."""
    rho = (state.proj() if state.isket else state).full()
    jx, jy, jz = (operator.full() for operator in qutip.jmat((len(rho) - 1) / 2))
    vectors = eigh(np.sin(theta) * (np.cos(phi) * jx + np.sin(phi) * jy) + np.cos(theta) * jz)[1]
    return np.sum(vectors.conj() * (rho @ vectors), axis=0).real[::-1]


def exact_columns(state, thetas, phis, weights=None):
    """The arguments of Shots for infinite data."""
    size = state.shape[0]
    thetas, phis = np.broadcast_arrays(thetas, phis)
    return {
        "theta": np.repeat(thetas, size),
        "phi": np.repeat(phis, size),
        "j": (size - 1) / 2,
        "m": np.tile((size - 1) / 2 - np.arange(size), len(phis)),
        "count": np.concatenate([probabilities(state, t, p).clip(0) for t, p in zip(thetas, phis)]),
        "weight": None if weights is None else np.repeat(weights, size),
    }
