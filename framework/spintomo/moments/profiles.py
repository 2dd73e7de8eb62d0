"""The paper's two readings of the variance from an estimate, and the variances measured on each axis."""

from dataclasses import dataclass

import numpy as np

from spintomo import kernels
from spintomo.model.estimate import Estimate
from spintomo.model.states.multipoles import Multipoles, resized
from spintomo.model.values import angles, unit_vectors
from spintomo.support.limits import MAX_MATRIX_J
from spintomo.tomography.geometry import Plane, merge_on_circle
from spintomo.tomography.unseen import UNSEEN_SHOTS
from spintomo.tomography.view import View

from .fit import MomentFit, outer, pack, unpack

_MOST_OUTCOMES = 2001  # more would not show in a plot, nor move a Gaussian fit
_FEWEST_OUTCOMES = 5  # to fit the three parameters of a Gaussian
_TRIED_WIDTHS = 16  # for the start of that fit
_CONVERGED = (1, 2, 3, 4)  # statuses of scipy.optimize.leastsq
_NEVER_ZERO = 1e-300
_NARROWEST = 1e-9  # keeps the solver from dividing by a width of zero
_ON_THE_CIRCLE = 0.02  # radians; about a degree
_FEWEST_POOLED_SHOTS = 20  # for a variance whose error bar means something
_MOST_UNPOOLED_ANGLES = 360
_MOST_POOLS = 180  # one a degree
_LARGE_MEAN_SPIN = 0.3  # share of j above which the mean spin gives a direction worth following


def circle_axes(plane: Plane, angle: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """theta and phi of the axes at these angles along a great circle."""
    return angles(unit_vectors(np.pi / 2, angle) @ plane.frame)


def projections(multipoles: Multipoles, j: float, theta: np.ndarray, phi: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Outcomes m, and p_m as [axis, m]. A very large spin gets only some of its outcomes."""
    two_j = round(2 * j)
    step = two_j // _MOST_OUTCOMES + 1
    two_m = np.arange(two_j, -two_j - 1, -2 * step)
    k_max = min(multipoles.k_max, two_j)
    by_degree = kernels.project(resized(multipoles.values, k_max), theta, phi)
    return two_m / 2, by_degree @ kernels.outcome_table(two_j, two_m, k_max).T


@dataclass(frozen=True)
class GaussianFit:
    height: float
    centre: float
    width: float


def gaussian(m: np.ndarray, height: float, centre: float, width: float | np.ndarray) -> np.ndarray:
    return height * np.exp(-0.5 * ((m - centre) / width) ** 2)


def _first_guess(m: np.ndarray, probabilities: np.ndarray) -> GaussianFit:
    """The best of a range of widths, each with its best height, around the centre of the positive part."""
    centre = np.average(m, weights=np.maximum(probabilities, 0) ** 2 + _NEVER_ZERO)
    spacing = abs(m[0] - m[1])
    widths = np.geomspace(spacing / 2, np.ptp(m), _TRIED_WIDTHS)
    shapes = gaussian(m, 1.0, centre, widths[:, None])
    overlaps = shapes @ probabilities
    heights = overlaps / np.sum(shapes**2, axis=1)
    best = np.argmax(heights * overlaps)  # which is what each takes off the sum of squares
    return GaussianFit(heights[best], centre, widths[best])


def fit_gaussian(m: np.ndarray, probabilities: np.ndarray) -> GaussianFit | None:
    """The least-squares Gaussian, or None if there is none."""
    from scipy.optimize import leastsq

    if m.size < _FEWEST_OUTCOMES:
        return None
    span = np.ptp(m)

    # The solver gets the centre shifted by the span, since at zero its relative steps would vanish.
    def residuals(parameters: np.ndarray) -> np.ndarray:
        height, shifted_centre, width = parameters
        return gaussian(m, height, shifted_centre - span, abs(width) + _NARROWEST) - probabilities

    guess = _first_guess(m, probabilities)
    parameters, *_, status = leastsq(residuals, [guess.height, guess.centre + span, guess.width], full_output=True)
    height, shifted_centre, width = parameters
    is_sound = status in _CONVERGED and height > 0 and abs(width) < span
    return GaussianFit(height, shifted_centre - span, abs(width)) if is_sound else None


def has_gaussian_fits(estimate: Estimate) -> bool:
    """Only a localised state is near to Gaussian, and the fit needs every p_m."""
    if estimate.blocks is not None:  # its summed multipoles do not give p_m
        return False
    return estimate.j <= MAX_MATRIX_J and View.of(estimate).radius is not None


def gaussian_variances(estimate: Estimate, theta: np.ndarray, phi: np.ndarray) -> np.ma.MaskedArray:
    """The variance of a Gaussian fit to p_m along each axis, less the blur; masked where no fit exists."""
    m, probabilities = projections(estimate.multipoles, estimate.j, theta, phi)
    variances = np.ma.array(np.zeros(len(probabilities)), mask=True)
    for axis, row in enumerate(probabilities):
        fit = fit_gaussian(m, row)
        if fit is not None:
            variances[axis] = fit.width**2
    return variances - estimate.blur.variance(estimate.j)


@dataclass(frozen=True, eq=False)
class MeasuredVariances:
    """Variances of m less the noise, at angles in [-pi/2, pi/2) along a great circle."""

    angle: np.ndarray
    variance: np.ndarray
    error: np.ndarray


def _pools(site_of_axis: np.ndarray, count: np.ndarray, is_counted: bool) -> np.ndarray:
    """The pool of each axis: its own site on the circle, or a run of neighbouring sites with enough shots."""
    on_site = np.bincount(site_of_axis, count)
    needs_pooling = np.median(on_site) < _FEWEST_POOLED_SHOTS or on_site.size > _MOST_UNPOOLED_ANGLES
    if not is_counted or not needs_pooling:
        return site_of_axis
    shots_in_a_pool = max(_FEWEST_POOLED_SHOTS, count.sum() / _MOST_POOLS)
    shots_before_site = np.cumsum(on_site) - on_site
    _, pool_of_site = np.unique(shots_before_site // shots_in_a_pool, return_inverse=True)
    return pool_of_site[site_of_axis]


def measured_variances(fit: MomentFit, plane: Plane) -> MeasuredVariances:
    """For the axes on the circle. Neighbours are pooled where single axes hold too few shots.

    Each is the fitted variance, which is free of noise, plus the mean residual of that fit.
    """
    on_circle = np.abs(fit.axes.vectors @ plane.frame[2]) < _ON_THE_CIRCLE
    if not on_circle.any():
        return MeasuredVariances(np.zeros(0), np.zeros(0), np.zeros(0))
    vectors = fit.axes.vectors[on_circle]
    count = fit.axes.count[on_circle]
    site_angles, site_of_axis = merge_on_circle(plane.azimuths(vectors) + np.pi / 2)
    pool_of_axis = _pools(site_of_axis, count, fit.shots.is_counted)
    shots_in_pool = np.bincount(pool_of_axis, count)

    def mean_in_pools(sum_on_each_axis: np.ndarray) -> np.ndarray:
        return np.bincount(pool_of_axis, sum_on_each_axis) / shots_in_pool

    def sum_on_axes(value_of_each_row: np.ndarray) -> np.ndarray:
        return np.bincount(fit.axes.of_row, fit.shots.count * value_of_each_row)[on_circle]

    residuals = sum_on_axes(fit.variances.residual)
    fitted = pack(outer(vectors, vectors)) @ fit.spread.value
    variance = mean_in_pools(count * fitted + residuals)
    angle = mean_in_pools(count * site_angles[site_of_axis]) - np.pi / 2
    if not fit.shots.is_counted:
        return MeasuredVariances(angle, variance, np.zeros_like(variance))
    scatter = mean_in_pools(sum_on_axes(fit.variances.residual**2)) - mean_in_pools(residuals) ** 2
    error = np.sqrt(np.maximum(scatter, 0) / shots_in_pool)
    return MeasuredVariances(angle, variance, np.maximum(error, UNSEEN_SHOTS / shots_in_pool))


def transverse_plane(fit: MomentFit) -> Plane:
    """The circle of the axes if they lie on one, else the one across a large mean spin, else the equator."""
    if fit.plane is not None:
        return fit.plane
    mean = fit.mean.value
    theta, phi = angles(mean * np.copysign(1, mean[2]))  # its northern end
    if np.linalg.norm(mean) > _LARGE_MEAN_SPIN * fit.j and theta > _ON_THE_CIRCLE:
        return Plane(float(theta), float(phi))
    return Plane()


def extreme_axes(fit: MomentFit) -> tuple[np.ndarray, np.ndarray]:
    """theta and phi of the axes of least and greatest fitted variance on the `transverse_plane`."""
    plane = transverse_plane(fit)
    across = plane.frame[:2]
    _, directions = np.linalg.eigh(across @ unpack(fit.spread.value) @ across.T)
    angle = np.arctan2(directions[1], directions[0])
    within_a_quarter_turn = (angle + np.pi / 2) % np.pi - np.pi / 2
    return circle_axes(plane, within_a_quarter_turn)
