"""The paper's two readings of the variance from an estimate, and the variances measured on each axis."""

from dataclasses import dataclass

import numpy as np

from .. import kernels
from ..model.estimate import Estimate
from ..model.multipoles import Multipoles, resized
from ..model.values import angles, unit_vectors
from ..tomography.geometry import Plane, merge_on_circle
from ..tomography.unseen import UNSEEN_SHOTS
from .fit import MomentFit, outer, pack, unpack

_MOST_OUTCOMES = 2001


def circle_axes(plane: Plane, angle: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """theta and phi of the axes at these angles along a great circle."""
    return angles(unit_vectors(np.pi / 2, angle) @ plane.frame)


def projections(multipoles: Multipoles, j: float, theta: np.ndarray, phi: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Outcomes m and p_m as [axis, m]. A very large spin gets only some of its outcomes."""
    two_j = round(2 * j)
    two_m = np.arange(two_j, -two_j - 1, -2 * (two_j // _MOST_OUTCOMES + 1))
    values = resized(multipoles.values, min(multipoles.k_max, two_j))
    return two_m / 2, kernels.project(values, theta, phi) @ kernels.outcome_table(two_j, two_m, len(values) - 1).T


def gaussian(m: np.ndarray, height: float, centre: float, width: float) -> np.ndarray:
    return height * np.exp(-0.5 * ((m - centre) / width) ** 2)


def fit_gaussian(m: np.ndarray, probabilities: np.ndarray) -> np.ndarray | None:
    """Height, centre and width of the least-squares Gaussian, or None if there is none."""
    from scipy.optimize import leastsq

    if m.size < 5:
        return None
    spacing, reach = abs(m[0] - m[1]), np.ptp(m)
    positive = np.maximum(probabilities, 0) ** 2 + 1e-300
    centre = np.average(m, weights=positive)
    shapes = gaussian(m, 1.0, centre, widths := np.geomspace(spacing / 2, reach, 16)[:, None])  # type: ignore[arg-type]
    heights = shapes @ probabilities / np.sum(shapes**2, axis=1)
    best = np.argmax(heights * (shapes @ probabilities))

    def residuals(x: np.ndarray) -> np.ndarray:
        return gaussian(m, x[0], x[1] - reach, abs(x[2]) + 1e-9) - probabilities

    # The centre is shifted off zero, where the solver's relative steps would vanish.
    x, *_, status = leastsq(residuals, [heights[best], centre + reach, widths[best, 0]], full_output=True)
    sound = status in (1, 2, 3, 4) and x[0] > 0 and abs(x[2]) < reach
    return np.array([x[0], x[1] - reach, abs(x[2])]) if sound else None


def gaussian_variances(estimate: Estimate, theta: np.ndarray, phi: np.ndarray) -> np.ma.MaskedArray:
    """The variance of a Gaussian fit to p_m along each axis, less the blur; masked where no fit exists."""
    m, rows = projections(estimate.multipoles, estimate.j, theta, phi)
    fits = [fit_gaussian(m, row) for row in rows]
    variances = np.ma.array([0.0 if f is None else f[2] ** 2 for f in fits], mask=[f is None for f in fits])
    return variances - estimate.blur.variance(estimate.j)


@dataclass(frozen=True, eq=False)
class MeasuredVariances:
    """Variances of m less the noise, at angles in [-pi/2, pi/2) along a great circle."""

    angle: np.ndarray
    variance: np.ndarray
    error: np.ndarray


def measured_variances(fit: MomentFit, plane: Plane) -> MeasuredVariances:
    """For the axes on the circle. Neighbours are pooled where single axes hold too few shots."""
    vectors = fit.axes.vectors
    on_circle = np.abs(vectors @ plane.frame[2]) < 0.02
    if not on_circle.any():
        return MeasuredVariances(*np.zeros((3, 0)))
    sites, site = merge_on_circle(plane.azimuths(vectors[on_circle]) + np.pi / 2)
    count = fit.axes.count[on_circle]
    on_site = np.bincount(site, count)
    if fit.shots.is_counted and (np.median(on_site) < 20 or sites.size > 360):
        pooled = (np.cumsum(on_site) - on_site) // max(20, count.sum() / 180)
        group = np.unique(pooled, return_inverse=True)[1][site]
    else:
        group = site
    total = np.bincount(group, count)

    def mean(per_axis: np.ndarray) -> np.ndarray:
        return np.bincount(group, per_axis) / total

    sums = [np.bincount(fit.axes.of_row, fit.shots.count * fit.variances.residual**n)[on_circle] for n in (1, 2)]
    fitted = pack(outer(vectors, vectors))[on_circle] @ fit.spread.value
    error = np.sqrt(np.maximum(mean(sums[1]) - mean(sums[0]) ** 2, 0) / total)
    error = np.maximum(error, UNSEEN_SHOTS / total) if fit.shots.is_counted else np.zeros_like(error)
    return MeasuredVariances(mean(count * sites[site]) - np.pi / 2, mean(count * fitted + sums[0]), error)


def transverse_plane(fit: MomentFit) -> Plane:
    """The circle of the axes if they lie on one, else the one across a large mean spin, else the equator."""
    if fit.plane is not None:
        return fit.plane
    theta, phi = angles(fit.mean.value * np.copysign(1, fit.mean.value[2]))
    return Plane(float(theta), float(phi)) if np.linalg.norm(fit.mean.value) > 0.3 * fit.j and theta > 0.02 else Plane()


def extreme_axes(fit: MomentFit) -> tuple[np.ndarray, np.ndarray]:
    """theta and phi of the axes of least and greatest fitted variance on the `transverse_plane`."""
    plane = transverse_plane(fit)
    across = plane.frame[:2]
    vectors = np.linalg.eigh(across @ unpack(fit.spread.value) @ across.T)[1]
    return circle_axes(plane, (np.arctan2(vectors[1], vectors[0]) + np.pi / 2) % np.pi - np.pi / 2)
