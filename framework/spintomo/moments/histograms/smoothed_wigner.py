"""The Wigner function at one point, smoothed by a positive kernel, as a weighted sum of frequencies.

Smoothing keeps a positive function positive, and tames the noise. The pilot shots choose the point
and the width. What the weights really measure, with noise, aliasing and a cut in degree, is computed
afterward. So is the lowest mean that they can have without negativity.
"""

from dataclasses import dataclass, replace

import numpy as np

from spintomo import kernels
from spintomo.model.chain.correction import true_spin_variance
from spintomo.model.chain.stated_errors import shifted_noises
from spintomo.model.noise import Noise
from spintomo.model.states.multipoles import Multipoles
from spintomo.model.values import angles, unit_vectors
from spintomo.moments.held_out import HeldOutMoments
from spintomo.moments.narrow_axis import pilot_direction
from spintomo.moments.statistic import Statistic
from spintomo.support.errors import InputError
from spintomo.tomography.corrected import CorrectedShots
from spintomo.tomography.geometry import Plane, common_plane
from spintomo.tomography.least_squares_map import LeastSquaresMap
from spintomo.tomography.linear import LinearMap
from spintomo.tomography.plane_map import PlaneMap
from spintomo.tomography.sphere_map import SphereMap
from spintomo.tomography.support import circle_degree
from spintomo.tomography.weights import cell_weights

from .cells import Cells, weighted_frequencies
from .measured_operator import eigenvalue_range, measured_multipoles, total_spins

CONSUMER = "The test of negativity"
LARGEST_J = 2000
_HIGHEST_DEGREE = 300
_HIGHEST_INVERTED_DEGREE = 40
_WIDTHS = np.array([0.0, 0.03, 0.06, 0.12, 0.25, 0.5])  # beta j, for the kernel exp(-beta k (k+1))
_POINTS_PER_DEGREE = 3  # on a meridian; a minimum between them is missed by under a seventh of the ripple
_UNSEEN = 1e-3  # of a Legendre polynomial; covers angles that were saved with four digits
_RIPPLE_MARGIN = 1.2
_SMALLEST_POOLED_J = 3
_WIDEST_POOL = 0.25  # rms of j over its mean, up to which different atom numbers are pooled
_LEAST_SURVIVORS = 0.3  # share of the shots at the commonest atom number, for these alone to be used


@dataclass(frozen=True, eq=False)
class SmoothedWigner:
    """A SmoothedWigner is the ``value`` of the smoothed Wigner function at ``point``, over a coherent state's peak.

    For a state without negativity it is at least ``floor``.

    Atoms outside the symmetric subspace could lower that by ``per_deficit`` for each unit that <J^2> falls short.
    """

    value: Statistic
    floor: float
    per_deficit: float
    point: np.ndarray
    notes: tuple[str, ...]


def _at_one_spin(moments: HeldOutMoments, noise: Noise) -> tuple[Cells, np.ndarray, tuple[str, ...]]:
    """The cells, and which rows are used."""
    readings = CorrectedShots.of(moments.split.shots, noise, CONSUMER, undo="counts")
    j, everything = readings.commonest_j, np.ones(readings.count.size, bool)
    lattice = j - 0.5 - np.arange(round(2 * j))
    if not readings.spin_varies:
        return Cells.of(readings, j, CONSUMER, edges=lattice), everything, ()
    survivors = readings.count @ readings.has_spin(j) / readings.count.sum()
    if readings.knows_each_spin and survivors >= _LEAST_SURVIVORS:
        note = f"Post-selected on {2 * j:g} atoms, which {survivors:.1%} of the shots have."
        return Cells.of(readings, j, CONSUMER, edges=lattice), readings.has_spin(j), (note,)

    j = readings.nearest_j
    spin_variance, _ = true_spin_variance(readings.as_set, readings.count)
    if j < _SMALLEST_POOLED_J or spin_variance > (_WIDEST_POOL * j) ** 2:
        raise InputError("The atom numbers differ too much for one Wigner function. Select one with --atoms.")
    axes, counted = readings.axes, readings.as_set
    polarisation = axes.sign * (axes.vectors @ moments.pilot.mean / moments.j)[axes.of_row]
    m = counted.m - (counted.j - j) * polarisation
    # Rounding onto the lattice of another spin is not in the response, so a blur that hides the lattice is added.
    hiding = np.random.default_rng(0).normal(size=m.size)
    m_variance = np.full(m.size, np.mean(counted.m_variance) + 1.0)
    cells = Cells.of(
        readings, j, CONSUMER, m=m + hiding, m_variance=m_variance, edges=j - 0.5 - np.arange(round(2 * j))
    )
    return cells, everything, ("The atom number varies: each shot is taken around the mean spin of its own.",)


def _cells_of(moments: HeldOutMoments, noise: Noise) -> tuple[Cells, np.ndarray, tuple[str, ...]]:
    cells, is_used, notes = _at_one_spin(moments, noise)
    return cells.averaged_over_the_phase() if moments.premises.phase_symmetric else cells, is_used, notes


class _Backprojection:
    """A linear estimate from the means on the settings, in the frame of their plane if they have one."""

    def __init__(self, cells: Cells, shots: np.ndarray) -> None:
        self.used = np.flatnonzero(shots)
        vectors = unit_vectors(cells.theta, cells.phi)[self.used]
        self.plane = common_plane(vectors)
        self.frame = (self.plane or Plane()).frame
        theta, phi = angles(vectors @ self.frame.T)
        self.map: LinearMap
        self.share = shots[self.used] / shots.sum()
        if self.plane is not None:
            k_max = min(cells.two_j, circle_degree(phi)[0], _HIGHEST_DEGREE)
            self.map = PlaneMap(Plane(), phi, max(k_max, 0))
            self.share = cell_weights(vectors, shots[self.used])
        elif cells.two_j <= _HIGHEST_INVERTED_DEGREE:
            self.map = LeastSquaresMap(theta, phi, self.share, min(cells.two_j, (phi.size - 1) // 2), partial=True)
        else:
            self.map = SphereMap(theta, phi, min(cells.two_j, int(np.sqrt(phi.size)), _HIGHEST_DEGREE))
            self.share = cell_weights(vectors, shots[self.used])
        self.k_max = self.map.k_max
        if self.k_max < min(2, cells.two_j):
            raise InputError(
                "The axes are too few for a Wigner function. Cover the sphere, or a circle across the spin."
            )
        self.coefficients = kernels.outcome_table(cells.two_j, np.arange(cells.two_j, -cells.two_j - 1, -2), self.k_max)

    def multipoles(self, frequencies: np.ndarray) -> np.ndarray:
        sums = self.share[:, None] * (frequencies[self.used] @ self.coefficients)
        return self.map.apply(lambda part: sums[part])

    def weights(self, kernel: np.ndarray, settings: int) -> np.ndarray:
        """Of the cells, for the product of the estimate with a kernel that has these multipoles."""
        both_signs = np.where(np.arange(self.k_max + 1), 2.0, 1.0)
        by_degree = self.map.adjoint((kernel[: self.k_max + 1, : self.k_max + 1] * both_signs)[:, :, None])[:, :, 0]
        weights = np.zeros((settings, len(self.coefficients)))
        weights[self.used] = self.share[:, None] * by_degree @ self.coefficients.T
        return weights


class _FromTheLatitudes:
    """The same for a phase-symmetric state: it has only the order q = 0, which one polar angle gives."""

    def __init__(self, cells: Cells, shots: np.ndarray) -> None:
        self.frame = Plane().frame
        is_on_the_equator = np.abs(np.cos(cells.theta[shots > 0])) < _UNSEEN
        self.plane = Plane() if is_on_the_equator.all() else None
        self.k_max = min(cells.two_j, _HIGHEST_DEGREE)
        legendre = np.polynomial.legendre.legvander(np.cos(cells.theta), self.k_max)
        seen = shots @ legendre**2
        self.inverse = shots[:, None] * legendre / np.where(seen > _UNSEEN**2 * shots.sum(), seen, np.inf)
        self.coefficients = kernels.outcome_table(cells.two_j, np.arange(cells.two_j, -cells.two_j - 1, -2), self.k_max)

    def multipoles(self, frequencies: np.ndarray) -> np.ndarray:
        values = np.zeros((self.k_max + 1, self.k_max + 1), complex)
        values[:, 0] = np.sum(self.inverse * (frequencies @ self.coefficients), axis=0)
        return values

    def weights(self, kernel: np.ndarray, settings: int) -> np.ndarray:
        return self.inverse * kernel[: self.k_max + 1, 0].real @ self.coefficients.T


def _smoothing(width: float, j: float, k_max: int) -> np.ndarray:
    k = np.arange(k_max + 1)
    return np.exp(-width / j * k * (k + 1))


def _kernel(point: np.ndarray, smoothing: np.ndarray) -> np.ndarray:
    """The multipoles [k, q] whose product with those of a state is its smoothed W at the point."""
    theta, phi = angles(point[None])
    k = np.arange(smoothing.size)
    return kernels.backproject((smoothing * np.sqrt((2 * k + 1) / (4 * np.pi)))[None], theta, phi)


def _on_grid(multipoles: Multipoles) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    rings = _POINTS_PER_DEGREE * max(multipoles.k_max, 8)
    thetas, phis = np.linspace(0, np.pi, rings + 1), np.arange(2 * rings) * np.pi / rings
    return multipoles.wigner(thetas, phis), thetas, phis


def _least(multipoles: Multipoles) -> float:
    """A lower bound on a function, or zero if that is lower."""
    values, _, _ = _on_grid(multipoles.trimmed(1e-12))
    return _RIPPLE_MARGIN * min(float(values.min()), 0.0)


def _choose(
    backprojection: _Backprojection | _FromTheLatitudes,
    pilot: np.ndarray,
    tested_shots: np.ndarray,
    j: float,
    near: np.ndarray | None,
) -> tuple[np.ndarray, float]:
    """The point, in the estimate's frame, and the width at which the pilot shots expect the clearest negativity."""
    frequencies = pilot / np.maximum(pilot.sum(axis=1, keepdims=True), 1e-300)
    has_none = pilot.sum(axis=1) == 0
    frequencies[has_none] = pilot.sum(axis=0) / max(pilot.sum(), 1e-300)
    estimate = backprojection.multipoles(frequencies)
    best = (np.inf, np.array([0.0, 0.0, 1.0]), float(_WIDTHS[-1]))
    for width in _WIDTHS:
        smoothing = _smoothing(width, j, backprojection.k_max)
        if backprojection.k_max < 2 * j and smoothing[-1] > 0.05:  # the cut would ring
            continue
        values, thetas, phis = _on_grid(Multipoles(estimate * smoothing[:, None]))
        row, column = np.unravel_index(np.argmin(values), values.shape)
        candidates = [unit_vectors(thetas[row], phis[column])]
        if near is not None:
            candidates.append(near)
        for point in candidates:
            weights = backprojection.weights(_kernel(point, smoothing), len(pilot))
            means = np.sum(weights * frequencies, axis=1)
            variances = np.sum(weights**2 * frequencies, axis=1) - np.where(pilot.sum(axis=1) > 1, means**2, 0)
            error = np.sqrt(np.sum(np.maximum(variances, 0) / np.maximum(tested_shots, 1))) + 1e-12
            if means.sum() / error < best[0]:
                best = (means.sum() / error, point, float(width))
    return best[1], best[2]


def _floor(cells: Cells, weights: np.ndarray, ideal: np.ndarray) -> float:
    """The least mean of the weights in a symmetric state with W >= 0, or in a mixture of coherent states.

    The latter are ordinary too, though their W dips slightly below zero. The ``ideal`` kernel is positive,
    so only what the weights measure beyond it can be negative.
    """
    measured = Multipoles(measured_multipoles(cells, weights, cells.two_j, len(ideal) - 1))
    integral_of_wigner = np.sqrt(4 * np.pi / (cells.two_j + 1))
    # Noise only smooths further, so what is measured may be positive as it stands.
    without_negativity = integral_of_wigner * max(_least(measured - Multipoles(ideal)), _least(measured))
    return min(without_negativity, _least(measured.husimi(cells.two_j / 2)))


def _per_deficit(cells: Cells, weights: np.ndarray) -> float:
    j, worst = cells.two_j / 2, 0.0
    for two_total in total_spins(cells.two_j, symmetric=False)[1:]:
        least, _ = eigenvalue_range(measured_multipoles(cells, weights, two_total), two_total)
        worst = max(worst, -least / (j * (j + 1) - two_total / 2 * (two_total / 2 + 1)))
    return worst


def smoothed_wigner(moments: HeldOutMoments) -> SmoothedWigner:
    """Return the `SmoothedWigner` at the point where the pilot of the ``moments`` expects the clearest negativity."""
    if moments.j > LARGEST_J:
        raise InputError(f"{CONSUMER} reaches up to j = {LARGEST_J}. Look at the likelihood's picture instead.")
    plane = moments.geometry.plane
    near = pilot_direction(moments) if plane is None else plane.frame[2]
    split = moments.split
    cells, is_used, notes = _cells_of(moments, moments.noise)
    j = cells.two_j / 2
    tested = cells.histogram(split.testing * is_used)
    inversion = _FromTheLatitudes if cells.is_phase_averaged else _Backprojection
    backprojection = inversion(cells, tested.sum(axis=1))
    frame = backprojection.frame
    pilot = cells.histogram(split.choosing * is_used)
    own_point, width = _choose(backprojection, pilot, tested.sum(axis=1), j, None if near is None else frame @ near)
    weights = backprojection.weights(_kernel(own_point, _smoothing(width, j, backprojection.k_max)), len(tested))

    # On a plane the estimate is the mean of W at the point and at its mirror image.
    points = [own_point @ frame]
    if backprojection.plane is not None:
        points.append((own_point * [1, 1, -1]) @ frame)
    top_degree = min(cells.two_j, 2 * backprojection.k_max)
    ideal = np.mean([_kernel(point, _smoothing(width, j, top_degree)) for point in points], axis=0)
    if cells.is_phase_averaged:
        ideal[:, 1:] = 0
    floor = _floor(cells, weights, ideal)

    # The weights of each tested setting are centred on the mean that they have over all pilot shots.
    pooled_frequencies = pilot.sum(axis=0) / max(pilot.sum(), 1)
    is_tested = tested.sum(axis=1) > 0
    centres = (is_tested * (weights @ pooled_frequencies))[:, None]
    summed = weighted_frequencies(weights - centres, tested, infinite=split.shots.infinite)
    value = summed.value + float(centres.sum())
    shifts = []
    for sides in shifted_noises(moments.noise):
        others = [_cells_of(moments, noise)[0] for noise in sides]
        margins = [
            weighted_frequencies(weights, other.histogram(split.testing * is_used), infinite=True).value
            - _floor(other, weights, ideal)
            for other in others
            if other.two_j == cells.two_j and other.theta.size == cells.theta.size
        ]
        shifts.append(max((abs(margin - (value - floor)) for margin in margins), default=abs(value)))

    peak = Multipoles.from_state(np.eye(cells.two_j + 1, 1)).wigner(0.0, 0.0)[0, 0]
    per_deficit = 0.0 if moments.premises.symmetric else _per_deficit(cells, weights)
    scaled = Statistic(value / peak, summed.variance / peak**2, step=summed.step / peak)
    statistic = replace(scaled, systematic=float(np.linalg.norm(shifts)) / peak)
    return SmoothedWigner(statistic, floor / peak, per_deficit / peak, points[0], notes)
