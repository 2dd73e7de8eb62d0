"""Negativity of a large spin, from axes in one plane: whether any distribution in that plane has these marginals.

Each shot adds a ramp-filtered Gaussian of its outcome. Summed over the axes, that is the backprojection g of
a small Gaussian around one point. A positive Wigner function gives g a mean of at least its least value, which
is slightly negative for finitely many axes. That holds for each total spin, so no symmetry is assumed. Noise
that is the same on every axis only blurs a positive function. It blurs g too, which raises that least value.

The pilot shots choose the point, the width, and the coordinates in which the state is round.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from spintomo.model.chain.chain import Chain
from spintomo.model.chain.correction import scatter_at
from spintomo.model.chain.stated_errors import shifted_noises
from spintomo.moments.held_out import HeldOutMoments
from spintomo.moments.statistic import Statistic
from spintomo.support.errors import InputError
from spintomo.tomography.geometry import Plane, common_plane

from .smoothed_wigner import CONSUMER, SmoothedWigner

_WHAT_TO_MEASURE = (
    "A test of negativity needs a scan of at least 8 axes in one plane across the mean spin, with the same noise "
    "on each."
)
_OR_MIRRORED = "Axes in a plane cannot tell that point from its mirror image, so the value is for the two together."
_FEWEST_AXES = 8
_AZIMUTHS = np.pi * (np.arange(48) + 0.5) / 48  # over which the filter of a phase-symmetric state is averaged
_NEARLY_ACROSS = 0.05  # cosine of an axis's angle from the mean spin
_OFF_THE_PLANE = 0.02  # times 1 / sqrt(j): what an axis then sees of the spin along the normal is a 35th of its width
_SAME_NOISE = 0.03  # relative; a noise that grows with the atom number differs by less
_WIDTHS = (0.12, 0.17, 0.24, 0.34)  # of the Gaussian, in standard deviations of the state
_NARROWEST = 3.0  # levels, below which the lattice of outcomes would show
_OFFSETS = np.linspace(-1.8, 1.8, 19)  # of the points that are tried, in the same units
_PILOT_BINS = 400
_PILOT_DIRECTIONS = 64  # into which the axes are pooled for choosing
_REACH = 6.0  # of the pilot's bins
_TOTAL_VARIATION = 3.14  # of the filter, whose side lobes are -0.285
_MOST_AXES_TO_SEARCH = 100
_SEARCHED_RADII = np.geomspace(1.5, 110, 64)  # widths; farther out the streaks of 100 axes are apart
_SEARCHED_ANGLES = np.linspace(0, np.pi, 1024, endpoint=False)
_SURELY = 2.0  # standard errors
_SEARCH_MARGIN = 1.2


def _filter(offset: np.ndarray) -> np.ndarray:
    """Its mean over all directions of the offset is exp(-r^2 / 2)."""
    from scipy.special import dawsn

    return 1 - np.sqrt(2) * offset * dawsn(offset / np.sqrt(2))


@dataclass(frozen=True, eq=False)
class _Scan:
    """In round coordinates: the ``angle`` and ``share`` of each direction, and each row's direction and outcome."""

    angle: np.ndarray
    share: np.ndarray
    direction: np.ndarray
    outcome: np.ndarray

    def offsets(self, point: np.ndarray) -> np.ndarray:
        return self.outcome - (point[0] * np.cos(self.angle) + point[1] * np.sin(self.angle))[self.direction]


def _plane_and_axes(moments: HeldOutMoments) -> tuple[Plane, np.ndarray]:
    vectors, mean = moments.rows.axes.vectors, moments.pilot.mean
    plane = moments.geometry.plane
    if plane is None:
        across = vectors[np.abs(vectors @ mean) < _NEARLY_ACROSS * np.linalg.norm(mean)]
        plane = common_plane(across) if len(across) >= _FEWEST_AXES else None
    if plane is None:
        raise InputError(_WHAT_TO_MEASURE)
    return plane, np.abs(vectors @ plane.frame[2]) * np.sqrt(moments.j) < _OFF_THE_PLANE


def _require_the_same_noise(moments: HeldOutMoments, rows: np.ndarray) -> None:
    axes = moments.rows.axes
    _, axis, rows_on_axis = np.unique(axes.of_row[rows], return_inverse=True, return_counts=True)
    of_the_angles = axes.sigma_omega, axes.sigma_phi[axes.of_row], axes.sigma_theta[axes.of_row]
    for noise in (moments.rows.counted.m_variance, *of_the_angles):
        on_axes = np.bincount(axis, np.broadcast_to(noise, rows.shape)[rows]) / rows_on_axis
        if np.ptp(on_axes) > _SAME_NOISE * on_axes.max():
            raise InputError(_WHAT_TO_MEASURE)


def _scan(moments: HeldOutMoments, plane: Plane, root: np.ndarray, rows: np.ndarray) -> _Scan:
    """``root`` takes round coordinates to those of the plane."""
    axes, counted = moments.rows.axes, moments.rows.counted
    vectors = axes.vectors[axes.of_row[rows]]
    stretched = vectors @ plane.frame[:2].T @ root
    angle = np.arctan2(stretched[:, 1], stretched[:, 0])
    centred = counted.m[rows] - counted.j[rows] * (vectors @ moments.pilot.mean) / moments.j
    outcome = np.where(angle % (2 * np.pi) < np.pi, 1, -1) * centred / np.linalg.norm(stretched, axis=1)
    angles, direction = np.unique((angle % np.pi).round(12), return_inverse=True)
    gaps = np.diff(angles, append=angles[0] + np.pi)
    return _Scan(angles, (gaps + np.roll(gaps, 1)) / (2 * np.pi), direction, outcome)


def _least_backprojection(scan: _Scan) -> float:
    """A lower bound on g: by Koksma's inequality for many axes, and by a search for few."""
    widest_gap = np.diff(scan.angle, append=scan.angle[0] + np.pi).max()
    from_the_gaps = -_TOTAL_VARIATION * widest_gap / (2 * np.pi)
    if scan.angle.size > _MOST_AXES_TO_SEARCH:
        return from_the_gaps
    table = np.linspace(0, _SEARCHED_RADII[-1], 2**14)
    filtered = _filter(table)
    steps = np.abs(np.cos(_SEARCHED_ANGLES[:, None] - scan.angle)) / table[1]
    least = min((filtered[np.rint(radius * steps).astype(int)] @ scan.share).min() for radius in _SEARCHED_RADII)
    return max(_SEARCH_MARGIN * min(least, 0.0), from_the_gaps)


def _choose(scan: _Scan, pilot: np.ndarray, floors: dict[float, float]) -> tuple[np.ndarray, float]:
    """The point and the width at which the pilot lies the most standard errors below the floor of that width."""
    pools = (scan.angle * _PILOT_DIRECTIONS / np.pi).astype(int) % _PILOT_DIRECTIONS
    pool_share = np.bincount(pools, scan.share, _PILOT_DIRECTIONS)
    pool_angle = np.bincount(pools, scan.share * scan.angle, _PILOT_DIRECTIONS) / np.maximum(pool_share, 1e-300)
    centres = np.linspace(-_REACH, _REACH, _PILOT_BINS)
    step = centres[1] - centres[0]
    counts = np.zeros((_PILOT_DIRECTIONS, _PILOT_BINS))
    bins = np.rint((scan.outcome + _REACH) / step).clip(0, _PILOT_BINS - 1).astype(int)
    np.add.at(counts, (pools[scan.direction], bins), pilot)
    shots = np.maximum(counts.sum(axis=1), 1e-300)

    points = np.stack(np.meshgrid(_OFFSETS, _OFFSETS), axis=-1).reshape(-1, 2)
    along = np.rint((points @ [np.cos(pool_angle), np.sin(pool_angle)] + _REACH) / step).astype(int)
    best = (np.inf, points[0], _WIDTHS[-1])
    for width, floor in floors.items():
        filtered = _filter((centres[:, None] - centres) / width)
        means, squares = (counts @ filtered**power / shots[:, None] for power in (1, 2))
        value = means[np.arange(_PILOT_DIRECTIONS), along] @ pool_share
        # The scatter is pooled over the directions, since few pilot shots may miss the peak of the filter.
        scatter = squares[np.arange(_PILOT_DIRECTIONS), along] @ pool_share + 1 / max(shots.sum(), 1)
        clarity = (value - floor) / np.sqrt(scatter)
        if clarity.min() < best[0]:
            best = (clarity.min(), points[np.argmin(clarity)], width)
    return best[1], best[2]


def _mean_backprojection(scan: _Scan, terms: np.ndarray, count: np.ndarray) -> Statistic:
    """The scatter is taken around zero, where it would be on the edge of negativity."""
    weight = (scan.share / np.bincount(scan.direction, count))[scan.direction]
    variance = count @ (weight * terms) ** 2
    return Statistic(float(count @ (weight * terms)), float(variance), step=float(weight.max()))


def _surely_blurred_by(moments: HeldOutMoments) -> float:
    """The variance of the counting noise in m, at the low end of its stated errors."""
    noises = [moments.noise, *(noise for sides in shifted_noises(moments.noise, _SURELY) for noise in sides)]
    at_the_centre = np.array([moments.j]), np.zeros(1)
    return min(float(np.mean(scatter_at(Chain.of(noise), *at_the_centre, CONSUMER).m_variance)) for noise in noises)


def _floors(least: float, spreads: np.ndarray, blur: float) -> dict[float, float]:
    """For each width that the lattice allows, the least mean of g without negativity."""
    floors = {}
    for width in _WIDTHS:
        levels = width * spreads[0]
        if levels >= _NARROWEST or width == _WIDTHS[-1]:
            from_streaks = least * width**2 / (width**2 + blur / spreads[1] ** 2)
            from_the_lattice = 1 / levels**2  # the symbol of a function of m differs from it by its second derivative
            floors[width] = from_streaks - from_the_lattice
    return floors


def _around_the_pole(moments: HeldOutMoments) -> SmoothedWigner:
    """For a phase-symmetric state every equatorial shot stands for all azimuths, so there are no streaks."""
    axes, split = moments.rows.axes, moments.split
    rows = (np.abs(axes.vectors[:, 2]) * np.sqrt(moments.j) < _OFF_THE_PLANE)[axes.of_row]
    pilot, tested = split.choosing[rows], split.testing[rows]
    if not pilot.any() or not tested.any():
        raise InputError("A test of negativity needs shots along an axis on the equator.")
    m = moments.rows.counted.m[rows]
    spread = max(np.sqrt(np.average(m**2, weights=pilot)), _NARROWEST / _WIDTHS[-1])
    floors = _floors(0.0, np.array([spread, spread]), 0.0)
    table = np.linspace(0, _REACH, _PILOT_BINS)

    def terms(radius: float, width: float, outcomes: np.ndarray) -> np.ndarray:
        return _filter((outcomes[:, None] - radius * np.cos(_AZIMUTHS)) / width).mean(axis=1)

    histogram = np.bincount(
        np.rint(np.abs(m / spread) / table[1]).clip(0, table.size - 1).astype(int), pilot, table.size
    )

    def clarity(choice: tuple[float, float]) -> float:
        filtered = terms(*choice, table)
        value, scatter = (np.average(filtered**power, weights=histogram) for power in (1, 2))
        return (value - floors[choice[1]]) / np.sqrt(scatter + 1 / pilot.sum())

    radius, width = min(product(_OFFSETS[_OFFSETS > -1e-9], floors), key=clarity)
    outcomes, index = np.unique(m / spread, return_inverse=True)
    per_coherent_peak = moments.j / 2 / (width * spread) ** 2
    weighted = per_coherent_peak * terms(radius, width, outcomes)[index] / tested.sum()
    step = per_coherent_peak / tested.sum()
    value = Statistic(float(tested @ weighted), float(tested @ weighted**2), step=float(step))
    sine = min(radius * spread / moments.j, 1.0)
    point = np.array([sine, 0.0, np.sqrt(1 - sine**2)])
    return SmoothedWigner(value, per_coherent_peak * floors[width], 0.0, point, (_OR_MIRRORED,))


def planar_wigner(moments: HeldOutMoments) -> SmoothedWigner:
    """Return the `SmoothedWigner` of a large spin at its lowest point, from the ``moments`` of a scan in one plane."""
    if moments.premises.phase_symmetric:
        return _around_the_pole(moments)
    axes, split = moments.rows.axes, moments.split
    plane, is_in_plane = _plane_and_axes(moments)
    is_tested = is_in_plane & (np.bincount(axes.of_row, split.testing, len(axes)) > 0)
    if np.count_nonzero(is_tested) < _FEWEST_AXES:
        raise InputError(_WHAT_TO_MEASURE)
    rows = is_tested[axes.of_row]
    _require_the_same_noise(moments, rows)

    across = plane.frame[:2]
    variances, directions = np.linalg.eigh(across @ moments.pilot.covariance @ across.T)
    from_counting = np.mean(np.broadcast_to(moments.rows.counted.m_variance, rows.shape)[rows])
    spreads = np.sqrt(np.maximum(variances + from_counting, (_NARROWEST / _WIDTHS[-1]) ** 2))
    root = directions * spreads
    scan = _scan(moments, plane, root, rows)
    floors = _floors(_least_backprojection(scan), spreads, _surely_blurred_by(moments))
    every_row = is_in_plane[axes.of_row]
    point, width = _choose(_scan(moments, plane, root, every_row), split.choosing[every_row], floors)

    found = _mean_backprojection(scan, _filter(scan.offsets(point) / width), split.testing[rows])
    per_coherent_peak = moments.j / 2 / (width**2 * spreads.prod())
    value = Statistic(
        per_coherent_peak * found.value, per_coherent_peak**2 * found.variance, step=per_coherent_peak * found.step
    )
    in_plane = (across @ moments.pilot.mean + root @ point) / moments.j
    direction = in_plane @ across + np.sqrt(max(1 - in_plane @ in_plane, 0)) * plane.frame[2]
    return SmoothedWigner(
        value, per_coherent_peak * floors[width], 0.0, direction / np.linalg.norm(direction), (_OR_MIRRORED,)
    )
