"""Whether a linear estimate has a bias, beyond its recorded blur, that its error bars cannot hold."""

from dataclasses import replace

import numpy as np

from spintomo import kernels
from spintomo.model.estimate import Estimate
from spintomo.model.states.multipoles import degree_sums, resized
from spintomo.tomography.linear import LinearFit
from spintomo.tomography.plane_map import PlaneMap
from spintomo.tomography.scatter import Scatter
from spintomo.tomography.sphere_map import SphereMap

_TOP_DEGREES = 3  # that show whether the signal has died away by k_max
_CLEAR_SIGNAL = 3  # times the power of the noise
_CLEAR_EXCESS = 3  # or standard deviations of that power, if that is less
_HARMLESS_BIAS = 0.5  # standard errors, with which a 95% interval still covers 92%
_ROUNDING = 1e-9  # of a multipole that has no error


def _unfinished(scatter: Scatter) -> np.ndarray:
    return LinearFit(scatter.outcomes, scatter.map).unfinished()


def ends_within_the_signal(values: np.ndarray, variances: np.ndarray) -> bool:
    """Whether the last degrees of multipoles [k, q] are more than their noise, of the variances [2, k, q]."""
    signal = degree_sums(np.abs(values) ** 2)
    noise = degree_sums(variances.sum(axis=0))
    # Neighbouring degrees share their noise, so only the terms of one count as independent.
    terms = variances[:, -1].sum() ** 2 / max(np.sum(variances[:, -1] ** 2), 1e-300)
    clear = min(_CLEAR_SIGNAL, 1 + _CLEAR_EXCESS * np.sqrt(2 / max(terms, 1)))
    return bool(signal[-_TOP_DEGREES:].sum() > clear * noise[-_TOP_DEGREES:].sum())


def is_cut_within_the_signal(scatter: Scatter) -> bool:
    """Whether the spin has degrees above k_max, and the last ones below it are more than noise."""
    k_max = scatter.map.k_max
    if k_max >= round(2 * scatter.outcomes.j):
        return False
    return ends_within_the_signal(_unfinished(scatter), scatter.unfinished_variances(k_max))


def _aliasing(scatter: Scatter, k_max: int) -> tuple[np.ndarray, np.ndarray]:
    """What backprojection misses, given exact data of its own estimate, and the errors. Both are [2, k, q]."""
    if not isinstance(scatter.map, SphereMap | PlaneMap):
        return np.zeros(1), np.zeros(1)
    undamped = replace(scatter.map, k_max=k_max, sigma=None)
    phi = undamped.phi
    theta = undamped.theta if isinstance(undamped, SphereMap) else np.full(phi.size, np.pi / 2)
    values = resized(_unfinished(scatter), k_max)

    def exact_sums(part: slice) -> np.ndarray:
        return scatter.outcomes.axis_weights[part, None] * kernels.project(values, theta[part], phi[part])

    miss = undamped.apply(exact_sums) - values
    return np.abs([miss.real, miss.imag]), np.sqrt(scatter.unfinished_variances(k_max))


def is_aliased_visibly(scatter: Scatter, k_max: int) -> bool:
    """Whether aliasing adds more than is harmless to a typical point of the picture."""
    miss, errors = _aliasing(scatter, k_max)
    return bool(np.linalg.norm(miss) > _HARMLESS_BIAS * np.linalg.norm(errors) + _ROUNDING)


def is_biased(estimate: Estimate, scatter: Scatter, k_max: int, *, is_cut_short: bool) -> bool:
    """By an effect that it ignores, by completing a hemisphere from too few degrees, or by aliasing through k_max."""
    if estimate.ignored_effects:
        return True
    if estimate.assumed_hemisphere is not None and is_cut_short:
        return True
    miss, errors = _aliasing(scatter, k_max)
    return bool(np.any(miss > _HARMLESS_BIAS * errors + _ROUNDING))
