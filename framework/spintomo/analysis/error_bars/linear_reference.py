"""A linear estimate of the same shots, to test what a biased estimate shows."""

from spintomo.model.estimate import Estimate
from spintomo.model.shots import Shots
from spintomo.tomography.fits import least_squares_fit, plane_fit, sphere_fit
from spintomo.tomography.linear import LinearFit
from spintomo.tomography.scatter import Scatter
from spintomo.tomography.survey import Survey

from .linear_bias import is_cut_within_the_signal

_HIGHEST_INVERTED_DEGREE = 60  # beyond it, least squares is slow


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


def linear_reference(estimate: Estimate, shots: Shots) -> tuple[Estimate, Scatter] | None:
    """A linear estimate and its shot noise, with the noise and the hemisphere that ``estimate`` assumed.

    None if the axes give no linear picture, or one that is cut off within the signal, and so rings.
    """
    if estimate.blocks is not None:  # a linear estimate is that of one symmetric spin
        return None
    survey = Survey.of(shots, estimate.noise)
    fit = _fit_that_suits_the_axes(estimate, shots, survey)
    if fit is None:
        return None
    scatter = Scatter(fit)
    if is_cut_within_the_signal(scatter):
        return None
    return fit.estimate(), scatter
