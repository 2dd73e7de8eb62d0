"""A spin state with stated variances across its mean spin, at any j.

1. Narrow a coherent state along x: its amplitudes on the eigenstates of Jx gain the factor exp(-a m²), as after a
   measurement that leaves it pure. The strength a is solved for the smallest variance.
2. Turn it about x by a Gaussian angle. That leaves Jx alone, and widens Jy to the largest variance.
3. Turn it about z, so that the narrow axis has the stated azimuth.
"""

import numpy as np

from spintomo import kernels
from spintomo.support.errors import InputError
from spintomo.support.limits import DENSE_J, check_matrix

from .local_state import LocalState, on_enough_levels
from .mixture import Mixture

_REACH = 8.0  # standard deviations, beyond which a Gaussian holds under 1e-14
_FEWEST_LEVELS = 4  # on each side of m = 0
_STRONGEST = 40.0  # a, which leaves only the innermost m
_NEGLIGIBLE_POPULATION = 1e-14
_ROUNDING_DB = 1e-6
_LEVELS_PER_VARIANCE = 16  # of the wide axis, over j/2


def decibels_of(variance: float, j: float) -> float:
    """Relative to the variance j/2 of a coherent state."""
    return float(10 * np.log10(2 * variance / j))


def _narrowed(j: float, variance: float) -> tuple[np.ndarray, np.ndarray]:
    """Step 1: the occupied m, descending, and their amplitudes."""
    from scipy.optimize import brentq

    reach = min(j, np.ceil(_REACH * np.sqrt(variance)) + _FEWEST_LEVELS + j % 1)
    m = np.arange(reach, -reach - 0.5, -1)
    log_binomial = np.append(0, np.cumsum(np.log((j + m[:-1]) / (j - m[1:]))))

    def chances(strength: float) -> np.ndarray:
        exponent = log_binomial - 2 * strength * m**2
        weights = np.exp(exponent - exponent.max())
        return weights / weights.sum()

    def excess(strength: float) -> float:
        return float(chances(strength) @ m**2 - variance)

    if j == 0.5 and abs(decibels_of(variance, j)) < _ROUNDING_DB:
        return m, np.sqrt(chances(0))
    weakest = -1 / (2 * j)  # at which the Gaussian middle of the binomial is flat
    fault = f"A squeezed state of {2 * j:g} atoms cannot have this db."
    if excess(_STRONGEST) >= 0:
        raise InputError(f"{fault} Give at least {decibels_of(variance + excess(_STRONGEST), j):.3g} dB.")
    if excess(weakest) <= 0:
        raise InputError(f"{fault} Give at most {decibels_of(variance + excess(weakest), j):.3g} dB.")
    return m, np.sqrt(chances(brentq(excess, weakest, _STRONGEST, xtol=1e-14 / j, maxiter=500)))


def _dephasing(
    j: float, m: np.ndarray, amplitudes: np.ndarray, db: float, anti_db: float | None
) -> tuple[float, float]:
    """Step 2: the rms angle, and the variance of Jy that it gives."""
    casimir = j * (j + 1)
    across = casimir - amplitudes**2 @ m**2  # <Jy² + Jz²>
    upper = m[:-2]
    two_steps = np.sqrt((casimir - upper * (upper - 1)) * (casimir - (upper - 1) * (upper - 2)))
    alignment = two_steps @ (amplitudes[:-2] * amplitudes[2:])  # <Jz² - Jy²>, which the turns damp
    if_pure = (across - alignment) / 2
    least_db = decibels_of(if_pure, j)
    if anti_db is None and db > _ROUNDING_DB:
        raise InputError("A pure state has a db of at most 0. For a mixed state that is wider, give anti_db too.")
    if anti_db is None or abs(anti_db - least_db) < _ROUNDING_DB:
        return 0.0, if_pure
    if anti_db < max(db, least_db):
        raise InputError(
            f"anti_db = {anti_db:g} is too small: at db = {db:g}, the uncertainty relation leaves {2 * j:g} atoms "
            f"{max(db, least_db):.4g} dB along the wide axis. Raise it, or leave it out for a pure state."
        )
    most_db = decibels_of(across / 2, j)
    if anti_db >= most_db:
        raise InputError(
            f"anti_db = {anti_db:g} is too large: at {most_db:.3g} dB, {2 * j:g} atoms are spread around the whole "
            "sphere and have no mean spin. Lower it."
        )
    wanted = j / 2 * 10 ** (anti_db / 10)
    return float(np.sqrt(-np.log1p(-2 * (wanted - if_pure) / alignment) / 2)), wanted


def _kets_along_x(m: np.ndarray, amplitudes: np.ndarray, dephasing: float) -> np.ndarray:
    """The factor [m, ket] of the dephased density matrix."""
    if not dephasing:
        return amplitudes[:, None]
    matrix = np.outer(amplitudes, amplitudes) * np.exp(-((dephasing * (m[:, None] - m)) ** 2) / 2)
    populations, kets = np.linalg.eigh(matrix)
    is_occupied = populations > _NEGLIGIBLE_POPULATION * populations[-1]
    return kets[:, is_occupied] * np.sqrt(populations[is_occupied])


def squeezed_state(j: float, db: float, anti_db: float | None = None, angle: float = 0.0) -> Mixture:
    """Return the state of a spin ``j`` around +z whose transverse variances are ``db`` and ``anti_db`` relative to j/2.

    Without ``anti_db`` it is pure. ``angle`` is the azimuth of the squeezed axis.
    """
    two_j = round(2 * j)
    m, amplitudes = _narrowed(j, j / 2 * 10 ** (db / 10))
    dephasing, widest = _dephasing(j, m, amplitudes, db, anti_db)
    steps_from_the_pole = np.rint(j - m).astype(int)

    def turned(around_z: np.ndarray) -> np.ndarray:
        return np.exp(1j * angle * np.arange(len(around_z)))[:, None] * around_z

    def on_levels(levels: int) -> np.ndarray:
        # The sum over the eigenstates of Jx is smooth, so that every few of them give it exactly.
        highest_frequency = (2 * np.sqrt(2 * levels) + 2 * _REACH) / np.sqrt(j)
        stride = max(1, int(2 * np.pi / highest_frequency))
        basis = kernels.kravchuk_functions(two_j, np.pi / 2, steps_from_the_pole[::stride], levels)
        signs = (-1.0) ** np.arange(levels)  # the rotation from x back to z
        return signs[:, None] * (stride * basis @ _kets_along_x(m[::stride], amplitudes[::stride], dephasing))

    if j > DENSE_J:
        on_few_levels = on_enough_levels(two_j, on_levels, _LEVELS_PER_VARIANCE * (1 + 2 * widest / j))
        if on_few_levels is not None:
            return LocalState(j, turned(on_few_levels))
    check_matrix(two_j, "So wide a squeezed state")
    basis = kernels.whole_basis(kernels.half_basis(two_j), slice(steps_from_the_pole[0], steps_from_the_pole[-1] + 1))
    return Mixture(turned(basis.T @ _kets_along_x(m, amplitudes, dephasing)))
