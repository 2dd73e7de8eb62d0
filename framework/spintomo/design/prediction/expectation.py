"""What an estimate should be on average, according to the paper's damping laws."""

import numpy as np

from spintomo import kernels
from spintomo.model.estimate import Estimate
from spintomo.model.layout import Layout
from spintomo.model.noise import Blur
from spintomo.model.states.multipoles import Multipoles, resized
from spintomo.tomography.geometry import Plane, common_plane
from spintomo.tomography.plane_map import PlaneMap

_BETWEEN_ONCE_AND_TWICE = 0.75


def blurred_truth(truth: Multipoles, estimate: Estimate, layout: Layout) -> Multipoles:
    """Return the ``truth`` through the degree of the ``estimate``, with the blur that it records for this ``layout``.

    On the equator an azimuth noise that depends on phi is applied axis by axis; elsewhere its mean is.
    """
    plane = common_plane(layout.vectors)
    is_on_the_equator = plane is not None and plane.is_equator
    if is_on_the_equator and estimate.noise.phase_noise and estimate.blur.order:
        return _blurred_axis_by_axis(truth, estimate)
    return Multipoles(resized(truth.values, estimate.k_max) * estimate.blur.factors(estimate.k_max))


def _blurred_axis_by_axis(truth: Multipoles, estimate: Estimate) -> Multipoles:
    """The backprojection of the mean shots of an even scan that is fine enough for the estimate's degree."""
    k_max = estimate.k_max
    axes = 2 * k_max + 2
    phi = np.arange(axes) * np.pi / axes
    sigma = estimate.noise.azimuth_sigma(phi)
    blurred_in_degree = resized(truth.values, k_max) * Blur(estimate.blur.degree).factors(k_max)
    means = kernels.project(blurred_in_degree, np.full(axes, np.pi / 2), phi, sigma)
    # The noise alone gives the exponent mean(sigma^2) / 2, and the paper's damping doubles it.
    is_damped = estimate.blur.order > _BETWEEN_ONCE_AND_TWICE * np.mean(sigma**2)
    is_completed = estimate.determined is None
    side = int(np.sign(truth[1, 0].real)) if is_completed else 0
    backprojection = PlaneMap(Plane(), phi, k_max, sigma if is_damped else None, side)
    unfinished = backprojection.apply(lambda part: means[part] / axes)
    return Multipoles(backprojection.finish(unfinished))
