"""The scan that suits a positive fit of a localised state: even in the coordinates in which the state is round.

With the variances as they are measured, tan(phi - phi_0) = sqrt(V_min / V_max) tan(u) for evenly spaced u.
"""

import numpy as np

from spintomo.model.noise import Noise
from spintomo.model.states.decohered import moments_of_any
from spintomo.support.errors import InputError

from . import noise_terms
from .coordinates import Coordinates
from .ellipse import Ellipse, ellipse_of, require_the_circle
from .request import DesignRequest, Draft
from .score import hemisphere_of

_FEWEST_AXES = 40
_AXES_PER_EXCITATION = 8  # of the round state, whose coherences they must tell apart
_SMALLEST_LOCALISED_J = 10
_LOCALISED = 0.9  # share of j in the mean spin
_AXES_PER_DEGREE = 3  # over the sphere; two determine the state


def round_scan(ellipse: Ellipse, axes: int, noise: Noise, j: float) -> np.ndarray:
    """Unit vectors, of which the first is the narrow axis."""
    added = noise_terms.counting_variance(noise, j) + noise_terms.pointing_variance(noise, j)
    ratio = np.sqrt((ellipse.least + added) / (ellipse.most + added))
    u = np.arange(axes) * np.pi / axes
    return ellipse.axes_at(np.arctan2(ratio * np.sin(u), np.cos(u)))


def _over_the_sphere(request: DesignRequest, estimator: str) -> Draft:
    if request.apparatus.plane:
        raise InputError("A state that is not localised needs axes over the whole sphere. Leave out the plane.")
    axes = request.axes or request.fixed + _AXES_PER_DEGREE * round(2 * request.j + 1)
    coordinates = Coordinates(request, axes, None)
    note = "The state is not localised, so the axes are spread evenly over the sphere."
    return Draft(coordinates.vectors(coordinates.start(jitter=0)), None, np.ones(axes), [note], (estimator, {}))


def design_for_a_positive_fit(request: DesignRequest, estimator: str) -> Draft:
    contrast = np.linalg.norm(moments_of_any(request.state).mean) / request.j
    if request.j < _SMALLEST_LOCALISED_J or contrast < _LOCALISED:
        return _over_the_sphere(request, estimator)
    ellipse = ellipse_of(request.state)
    require_the_circle(request.apparatus, ellipse)
    excitations = np.sqrt(ellipse.least * ellipse.most) / request.j
    wanted = min(max(_FEWEST_AXES, round(_AXES_PER_EXCITATION * excitations)), request.shots or 1)
    new_axes = wanted if request.axes is None else request.axes - request.fixed

    # An uncertain angle makes the expected state rounder.
    from_the_angle = (ellipse.most - ellipse.least) * np.sin(request.angle_uncertainty) ** 2 / 3
    expected = ellipse._replace(least=ellipse.least + from_the_angle)
    vectors = np.vstack([request.measured_axes, round_scan(expected, new_axes, request.noise, request.j)])
    shares = np.append(np.full(request.fixed, 0.0 if new_axes else 1.0), np.ones(new_axes))
    options = {"hemisphere": hemisphere_of(ellipse.plane, ellipse.mean)}
    note = (
        "The axes are densest near the squeezed axis, so that they sample the state's ellipse evenly. No Wigner "
        "error is predicted."
    )
    return Draft(vectors, None, shares, [note], (estimator, options), is_for_a_plane=True)
