"""The degrees that a weighted layout supports in backprojection."""

import numpy as np

from .. import kernels
from .geometry import merge_on_circle

TOLERATED_ALIASING = 0.1
_EXACT = 1e-4  # aliasing that an exact layout can get from being saved with six digits
_CLIFF = 300  # the factor by which the aliasing of such a layout jumps where its exactness ends


def sphere_aliasing(theta: np.ndarray, phi: np.ndarray, weight: np.ndarray, k_max: int) -> np.ndarray:
    """The rms relative error of full backprojection on exact data, by degree.

    It is the norm of (2k+1) G_k - 1, and follows from what the weights leave of the even harmonics
    through degree 2 k_max, coupled by the squares of the 3j symbols (k k L; 0 0 0).
    """
    residual = np.zeros((2 * k_max + 1, 2 * k_max + 1), complex)
    for start in range(0, theta.size, 8192):
        part = slice(start, start + 8192)
        sums = np.repeat(weight[part, None] / weight.sum(), 2 * k_max + 1, axis=1)
        residual += kernels.backproject(sums, theta[part], phi[part])
    power = np.abs(residual[::2]) ** 2
    power = 2 * power.sum(axis=1) - power[:, 0]
    n = np.arange(1, 2 * k_max + 1)
    binomial = np.concatenate([[1.0], np.cumprod((2 * n - 1) / (2 * n))])
    aliasing = np.zeros(k_max + 1)
    for k in range(1, k_max + 1):
        half = np.arange(1, k + 1)
        symbols = binomial[half] ** 2 * binomial[k - half] / (binomial[k + half] * (2 * (k + half) + 1))
        aliasing[k] = np.sqrt((2 * k + 1) * np.sum((4 * half + 1) * symbols * power[half]))
    return aliasing


def _last_below(aliasing: np.ndarray, limit: float) -> int:
    return int(np.argmax(np.append(aliasing, np.inf) > limit)) - 1


def sphere_degree(
    theta: np.ndarray, phi: np.ndarray, weight: np.ndarray, ceiling: int, prefer_exact: bool = True
) -> tuple[int, str]:
    """The highest degree up to ``ceiling`` that full backprojection supports, and why.

    With ``prefer_exact``, a layout that was built to be exact stops where its exactness does.
    """
    reach = min(ceiling, int(1.5 * np.sqrt(theta.size)) + 2)
    probe = min(reach, 32)
    while True:
        aliasing = sphere_aliasing(theta, phi, weight, probe)
        tolerated = _last_below(aliasing, TOLERATED_ALIASING)
        if tolerated < probe or probe == reach:
            break
        probe = min(reach, 3 * probe)
    exact = _last_below(aliasing, _EXACT)
    is_built_so = exact == tolerated or (exact > 1 and aliasing[exact + 1] > _CLIFF * aliasing[exact])
    if prefer_exact and is_built_so and 2 * exact >= tolerated:
        return exact, "the weighted axes make backprojection exact through this degree"
    return tolerated, f"the aliasing of these axes stays below {TOLERATED_ALIASING:.0%} through this degree"


def circle_degree(phi: np.ndarray) -> tuple[int, str]:
    """The highest degree that in-plane backprojection supports: k < pi / (the widest gap)."""
    sites, _ = merge_on_circle(phi)
    widest = np.diff(sites, append=sites[0] + np.pi).max()
    degree = min(int(np.pi / widest * (1 + 1e-3) + 0.01), sites.size) - 1
    reason = f"the widest gap between axes is {np.degrees(widest):.3g}°, and aliasing starts at k = 180°/gap"
    return degree, reason
