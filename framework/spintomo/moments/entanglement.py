"""The depth of entanglement that squeezing certifies (Sørensen and Mølmer, PRL 86, 4431, 2001).

If no cluster holds more than 2J atoms, then Var / j >= F_J(|<J>| / j), where F_J(x) is the
smallest Var(Jx) / J of a spin J with <Jz> = x J. F_J falls with J.
"""

from collections.abc import Callable

import numpy as np

_LEVELS = 4000  # Dicke levels next to the pole; enough for the optimum at any polarisation above 0.3
# The range of the multiplier mu. Any mu gives a valid bound, so a narrow range errs on the safe side.
_WEAKEST_FIELD = 1e-4  # over J; the ground state is then that of Jx^2, with no polarisation
_STRONGEST_FIELD = 1e5  # times J; it is then the coherent state
_CURVE_OVER_ITS_LOWER_BOUND = 2.5  # at most; F_J is about twice that bound at a small polarisation
_CONFINING_FIELD = 30.0  # times J / _LEVELS^2; below it the ground state would spill out of the levels that are kept


def _smallest_variance(spin: int, polarisation: float) -> float:
    """F_J for a whole J: the Legendre transform of the ground energy of Jx^2 - mu Jz."""
    from scipy.linalg import eigh_tridiagonal
    from scipy.optimize import minimize_scalar

    m = spin - np.arange(0.0, min(2 * spin + 1, 2 * _LEVELS), 2)  # Jx^2 couples every second level
    casimir = spin * (spin + 1.0)
    coupling = np.sqrt((casimir - m[:-1] * (m[:-1] - 1)) * (casimir - (m[:-1] - 1) * (m[:-1] - 2))) / 4

    def negated_bound(log_mu: float) -> float:
        diagonal = (casimir - m**2) / 2 + np.exp(log_mu) * (polarisation * spin - m)
        energies = eigh_tridiagonal(diagonal, coupling, eigvals_only=True, select="i", select_range=(0, 0))
        return -energies[0]

    keeps_every_level = spin < _LEVELS
    lowest_mu = _WEAKEST_FIELD / spin if keeps_every_level else _CONFINING_FIELD * spin / _LEVELS**2
    bounds = (np.log(lowest_mu), np.log(_STRONGEST_FIELD * spin))
    best = minimize_scalar(negated_bound, bounds=bounds, method="bounded")
    return -best.fun / spin


def _largest_excluded(is_excluded: Callable[[int], bool], allowed: int, only: float | None) -> int:
    """The largest whole J below ``allowed`` whose clusters of 2J atoms cannot explain the data; zero if none.

    With ``only``, just the J that gives that depth is tried.
    """
    if only is not None:
        spin = int(np.ceil((only - 1) / 2))
        return spin if 0 < spin < allowed and is_excluded(spin) else 0
    excluded = 0
    while allowed - excluded > 1:
        middle = min(2 * excluded + 1, (excluded + allowed) // 2)  # double before bisecting: small spins are cheap
        if is_excluded(middle):
            excluded = middle
        else:
            allowed = middle
    return excluded


def entanglement_depth(variance: float, mean_spin: float, j: float, only: float | None = None) -> int:
    """The size of cluster that must be entangled; 1 if none is certified."""
    polarisation = min(mean_spin / j, 1.0)
    level = variance / j
    separable_level = polarisation**2 / 2  # F_J for J = 1/2
    if mean_spin <= 0 or level >= separable_level:
        return 1
    excluded = _largest_excluded(lambda spin: level < _smallest_variance(spin, polarisation), int(np.ceil(j)), only)
    return max(2, 2 * excluded + 1)


def dicke_depth(
    level: float, correlation: float, j: float, pairs: float, largest_j: float, only: float | None = None
) -> int:
    """The same with no mean spin (Vitagliano et al., arXiv:1605.07202), for a variance of ``level`` times j.

    At one atom number, clusters of 2J atoms need the squared polarisation 1 - D / (j (j - J)) to reach the second
    moments across the narrow axis, where D = j (j+1) - <Jx^2 + Jy^2>. The bound is convex, so it holds for the mean
    over shots with the weights j (j - J). ``level`` has the weights j (j - 1/2), whose mean is ``pairs``.
    The two differ most at ``largest_j``. ``correlation`` is (<Jx^2 + Jy^2> - j) / ``pairs``.
    """
    mean_square_j = pairs + j / 2
    shortfall = max(mean_square_j - correlation * pairs, 0.0)

    def is_excluded(spin: int) -> bool:
        mean_weight = mean_square_j - spin * j
        if mean_weight <= shortfall or largest_j <= spin:
            return False
        weighted_level = level * pairs / mean_weight * (largest_j - spin) / (largest_j - 1 / 2)
        return bool(weighted_level < _smallest_variance(spin, np.sqrt(1 - shortfall / mean_weight)))

    return 2 * _largest_excluded(is_excluded, int(np.ceil(j)), only) + 1


def is_below_every_curve(variance: float, mean_spin: float, j: float, largest_j: float) -> bool:
    """Whether even one cluster of all the atoms has a larger variance at this mean spin."""
    if mean_spin <= 0:
        return False
    spin, polarisation = int(np.ceil(largest_j)), min(mean_spin / j, 1.0)
    across = spin + 1 - spin * polarisation**2
    from_the_uncertainty_relation = polarisation**2 / (2 * (across + np.sqrt(across**2 - polarisation**2)))
    if variance / j > _CURVE_OVER_ITS_LOWER_BOUND * from_the_uncertainty_relation:
        return False  # which spares most data the eigenvalues
    return bool(variance / j < _smallest_variance(spin, polarisation))
