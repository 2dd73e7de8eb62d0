"""The depth of entanglement that squeezing certifies (Sørensen and Mølmer, PRL 86, 4431, 2001).

If no cluster holds more than 2J atoms, then Var / j >= F_J(|<J>| / j), where F_J(x) is the
smallest Var(Jx) / J of a spin J with <Jz> = x J. F_J falls with J.
"""

import numpy as np

_LEVELS = 4000  # Dicke levels next to the pole; enough for the optimum at any polarisation above 0.3


def _smallest_variance(spin: int, polarisation: float) -> float:
    """F_J for a whole J: the Legendre transform of the ground energy of Jx^2 - mu Jz."""
    from scipy.linalg import eigh_tridiagonal
    from scipy.optimize import minimize_scalar

    m = spin - np.arange(0.0, min(2 * spin + 1, 2 * _LEVELS), 2)  # Jx^2 couples every second level
    casimir = spin * (spin + 1.0)
    coupling = np.sqrt((casimir - m[:-1] * (m[:-1] - 1)) * (casimir - (m[:-1] - 1) * (m[:-1] - 2))) / 4

    def negated_bound(log_mu: float) -> float:
        diagonal = (casimir - m**2) / 2 + np.exp(log_mu) * (polarisation * spin - m)
        return -eigh_tridiagonal(diagonal, coupling, True, "i", (0, 0))[0]

    # Below this multiplier the ground state would spill out of the levels that are kept.
    lowest = np.log(1e-4 / spin if spin < _LEVELS else 30.0 * spin / _LEVELS**2)
    return -minimize_scalar(negated_bound, bounds=(lowest, np.log(1e5 * spin)), method="bounded").fun / spin


def entanglement_depth(variance: float, mean_spin: float, j: float) -> int:
    """The size of cluster that must be entangled; 1 if none is certified."""
    polarisation, level = min(mean_spin / j, 1.0), variance / j
    if mean_spin <= 0 or level >= polarisation**2 / 2:
        return 1
    excluded, allowed = 0, int(np.ceil(j))  # clusters of 2 * excluded atoms cannot explain the data
    while allowed - excluded > 1:
        middle = min(2 * excluded + 1, (excluded + allowed) // 2)
        if level < _smallest_variance(middle, polarisation):
            excluded = middle
        else:
            allowed = middle
    return max(2, 2 * excluded + 1)
