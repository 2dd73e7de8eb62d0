"""What an estimate should be on average, according to the paper's damping laws."""

import numpy as np

from .. import kernels
from ..model.estimate import Estimate
from ..model.layout import Layout
from ..model.multipoles import Multipoles, resized
from ..model.noise import Blur
from ..tomography.geometry import Plane, common_plane
from ..tomography.plane_map import PlaneMap


def blurred_truth(truth: Multipoles, estimate: Estimate, layout: Layout) -> Multipoles:
    """The truth through the estimate's degree, with the blur that the estimate says it carries.

    On the equator an azimuth noise that depends on phi is applied axis by axis; elsewhere its mean is.
    """
    k_max, blur, noise = estimate.k_max, estimate.blur, estimate.noise
    values = resized(truth.values, k_max)
    plane = common_plane(layout.vectors)
    if not (noise.phase_noise and blur.order and plane and plane.is_equator):
        return Multipoles(values * blur.factors(k_max))
    phi = np.arange(2 * k_max + 2) * np.pi / (2 * k_max + 2)
    sigma = noise.azimuth_sigma(phi)
    twice = blur.order > 0.75 * np.mean(sigma**2)
    means = kernels.project(values * Blur(blur.degree).factors(k_max), np.full(phi.size, np.pi / 2), phi, sigma)
    side = int(np.sign(truth[1, 0].real)) if estimate.determined is None else 0
    backprojection = PlaneMap(Plane(), phi, k_max, sigma if twice else None, side)
    return Multipoles(backprojection.finish(backprojection.apply(lambda axes: means[axes] / phi.size)))
