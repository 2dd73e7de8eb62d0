"""The degrees that a weighted layout supports in backprojection."""

import numpy as np

from spintomo import kernels
from spintomo.model.states.multipoles import degree_sums

from .geometry import merge_on_circle

TOLERATED_ALIASING = 0.1
_EXACT = 1e-4  # aliasing that an exact layout can get from being saved with six digits
_CLIFF = 300  # the factor by which the aliasing of such a layout jumps where its exactness ends
_AXES_AT_A_TIME = 8192  # bounds the memory of the table [axis, degree]
_DEGREE_PER_ROOT_OF_AXES = 1.5  # above sqrt(3/2), where the harmonics to integrate outnumber the axes' parameters
_FIRST_PROBE = 32  # a degree that is cheap to examine, and beyond most layouts
_PROBE_GROWTH = 3  # the cost grows as its square, so that the earlier probes add little
_GAP_ROUNDING = 1e-3  # relative error of a gap between angles that were saved with few digits
_DEGREE_ROUNDING = 0.01  # the same allowance for a few axes, whose angles may be typed more roughly


def _residual_power(theta: np.ndarray, phi: np.ndarray, weight: np.ndarray, degree: int) -> np.ndarray:
    """sum_q |the weighted mean of D^L_q0|^2 for L = 0, 2, ... ``degree``. Exact weights leave only L = 0."""
    shares = weight / weight.sum()
    residual = np.zeros((degree + 1, degree + 1), complex)
    for start in range(0, theta.size, _AXES_AT_A_TIME):
        part = slice(start, start + _AXES_AT_A_TIME)
        sums = np.repeat(shares[part, None], degree + 1, axis=1)
        residual += kernels.backproject(sums, theta[part], phi[part])
    return degree_sums(np.abs(residual[::2]) ** 2)


def sphere_aliasing(theta: np.ndarray, phi: np.ndarray, weight: np.ndarray, k_max: int) -> np.ndarray:
    """The rms relative error of full backprojection on exact data, by degree.

    It is the norm of (2k+1) G_k - 1, and follows from what the weights leave of the even harmonics
    through degree 2 k_max, coupled by the squares of the 3j symbols (k k L; 0 0 0).
    """
    power = _residual_power(theta, phi, weight, 2 * k_max)
    n = np.arange(1, 2 * k_max + 1)
    binomial = np.concatenate([[1.0], np.cumprod((2 * n - 1) / (2 * n))])  # binomial(2n, n) / 4^n
    aliasing = np.zeros(k_max + 1)
    for k in range(1, k_max + 1):
        half = np.arange(1, k + 1)  # L / 2
        squared_3j = binomial[half] ** 2 * binomial[k - half] / (binomial[k + half] * (2 * (k + half) + 1))
        aliasing[k] = np.sqrt((2 * k + 1) * np.sum((4 * half + 1) * squared_3j * power[half]))
    return aliasing


def _last_below(aliasing: np.ndarray, limit: float) -> int:
    """The degree before the first whose aliasing exceeds the limit."""
    too_high = np.flatnonzero(aliasing > limit)
    if too_high.size:
        return int(too_high[0]) - 1
    return aliasing.size - 1


def _aliasing_until_intolerable(theta: np.ndarray, phi: np.ndarray, weight: np.ndarray, ceiling: int) -> np.ndarray:
    """`sphere_aliasing` through a degree at which it is too high, or else as far as could be of use."""
    reach = min(ceiling, int(_DEGREE_PER_ROOT_OF_AXES * np.sqrt(theta.size)) + 2)
    probe = min(reach, _FIRST_PROBE)
    while True:
        aliasing = sphere_aliasing(theta, phi, weight, probe)
        if probe == reach or np.any(aliasing > TOLERATED_ALIASING):
            return aliasing
        probe = min(reach, _PROBE_GROWTH * probe)


def _is_built_to_be_exact(aliasing: np.ndarray, exact: int, tolerated: int) -> bool:
    """Whether exactness ends abruptly, and covers at least half of the tolerated degrees."""
    if exact == tolerated:
        return True
    if exact <= 1 or 2 * exact < tolerated:
        return False
    return bool(aliasing[exact + 1] > _CLIFF * aliasing[exact])


def sphere_degree(
    theta: np.ndarray, phi: np.ndarray, weight: np.ndarray, ceiling: int, prefer_exact: bool = True
) -> tuple[int, str]:
    """The highest degree up to ``ceiling`` that full backprojection supports, and why.

    With ``prefer_exact``, a layout that was built to be exact stops where its exactness does.
    """
    aliasing = _aliasing_until_intolerable(theta, phi, weight, ceiling)
    tolerated = _last_below(aliasing, TOLERATED_ALIASING)
    exact = _last_below(aliasing, _EXACT)
    if prefer_exact and _is_built_to_be_exact(aliasing, exact, tolerated):
        return exact, "the weighted axes make backprojection exact through this degree"
    return tolerated, f"the aliasing of these axes stays below {TOLERATED_ALIASING:.0%} through this degree"


def circle_degree(phi: np.ndarray) -> tuple[int, str]:
    """The highest degree that in-plane backprojection supports: k < pi / (the widest gap)."""
    sites, _ = merge_on_circle(phi)
    widest = np.diff(sites, append=sites[0] + np.pi).max()
    first_aliased = int(np.pi / widest * (1 + _GAP_ROUNDING) + _DEGREE_ROUNDING)
    degree = min(first_aliased, sites.size) - 1
    reason = f"the widest gap between axes is {np.degrees(widest):.3g}°, and aliasing starts at k = 180°/gap"
    return degree, reason
