"""A linear estimate of the same shots, to test what a biased estimate shows."""

import numpy as np

from ..model.estimate import Estimate
from ..model.multipoles import degree_sums
from ..model.shots import Shots
from ..tomography.fits import least_squares_fit, plane_fit, sphere_fit
from ..tomography.linear import LinearFit
from ..tomography.scatter import Scatter
from ..tomography.survey import Survey

_HIGHEST_INVERTED_DEGREE = 60  # beyond it, least squares is slow
_TOP_DEGREES = 3  # that show whether the signal has died away by k_max
_CLEAR_SIGNAL = 3  # times the power of the noise


def _fit_that_suits_the_axes(estimate: Estimate, shots: Shots, survey: Survey) -> LinearFit | None:
    noise = estimate.noise
    is_one_small_spin = survey.fixed_j and survey.two_j <= _HIGHEST_INVERTED_DEGREE
    if survey.plane is None and is_one_small_spin and survey.determined == survey.two_j:
        return least_squares_fit(shots, noise)
    k_max = min(survey.supported, estimate.k_max)
    if k_max < survey.picture_degree:
        return None
    # Damping is a blur. It makes no negativity, and it removes much of the noise.
    if survey.plane is None:
        return sphere_fit(shots, noise, k_max=k_max, damped=True)
    return plane_fit(shots, noise, k_max=k_max, damped=True, hemisphere=estimate.assumed_hemisphere)


def _top_degrees_hold_signal(fit: LinearFit, scatter: Scatter) -> bool:
    signal = degree_sums(np.abs(fit.unfinished()) ** 2)
    noise = degree_sums(scatter.unfinished_variances(fit.map.k_max).sum(axis=0))
    return bool(signal[-_TOP_DEGREES:].sum() > _CLEAR_SIGNAL * noise[-_TOP_DEGREES:].sum())


def linear_reference(estimate: Estimate, shots: Shots) -> tuple[Estimate, Scatter] | None:
    """A linear estimate and its shot noise, with the noise and the hemisphere that ``estimate`` assumed.

    None if the axes give no linear picture, or one that is cut off within the signal, and so rings.
    """
    survey = Survey.of(shots, estimate.noise)
    fit = _fit_that_suits_the_axes(estimate, shots, survey)
    if fit is None:
        return None
    scatter = Scatter(fit)
    if fit.map.k_max < survey.two_j and _top_degrees_hold_signal(fit, scatter):
        return None
    return fit.estimate(), scatter
