"""Whether a fitted state gives the histograms that were measured.

Each axis sorts its outcomes into bins by the quantiles of its own fitted distribution, and by
parity, where a cat keeps its fringes. Neighbouring axes with few shots add their bins up. The
degrees of freedom are not reduced for the fit, whose effective number of parameters is unknown,
so the test errs toward accepting.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from spintomo import kernels
from spintomo.model.effects.true_axes import pointing_factors
from spintomo.model.estimate import Estimate
from spintomo.model.shots import Shots
from spintomo.model.states.local_state import LocalState
from spintomo.model.states.multipoles import Multipoles
from spintomo.moments.goodness import GoodnessOfFit, chance_of_any, patches
from spintomo.tomography.any_state import block_outcome_table

from .local_measurement import LocalMeasurement, sights_of
from .observations import Observations, observe
from .window import Window

_QUANTILES = np.array([0.02, 0.1, 0.25, 0.5, 0.75, 0.9, 0.98])
_BINS = 2 * (_QUANTILES.size + 1)
_PATCH_SHOTS = 50
_MOST_SPLITS = 8
_FEWEST_EXPECTED = 5  # shots in a bin, for its term to follow χ²
_MOST_AXES = 4000  # that are compared; more are thinned out evenly
_MOST_LOCAL_AXES = 1000
_CELLS_PER_WIDTH = 4  # for a localised state of a large spin
_REACH = 6  # standard deviations of the noise
_SMOOTHING = 0.6  # rms, in m, that hides the lattice of outcomes which were scaled from other spins
_NEGLIGIBLE_POWER = 1e-16


def _gaussian_cells(centres: np.ndarray, sigma: float) -> np.ndarray:
    """The chance of falling within 1/2 of each of the ``centres``, around zero."""
    from scipy.special import ndtr

    width = max(sigma, 1e-9)
    return ndtr((centres + 0.5) / width) - ndtr((centres - 0.5) / width)


def _level_chances(estimate: Estimate, data: Observations, axes: np.ndarray) -> np.ndarray:
    """p_m as [axis, m] with the noise of the axes, summed over the estimate's total spins."""
    shots = data.shots
    sigma_omega = np.sqrt(np.average(shots.to_dict()["sigma_omega"] ** 2, weights=shots.count))

    def of_one_spin(multipoles: Multipoles, two_j: int) -> np.ndarray:
        k_max = min(multipoles.trimmed(_NEGLIGIBLE_POWER).k_max, two_j)
        values = multipoles.resized(k_max).values * pointing_factors(sigma_omega, k_max)[:, None]
        means = kernels.project(values, data.axes.theta[axes], data.axes.phi[axes], data.axes.sigma_phi[axes])
        return np.maximum(means @ block_outcome_table(data.two_j, two_j, k_max), 0)

    if estimate.blocks is None:
        return of_one_spin(estimate.multipoles, data.two_j)
    blocks = estimate.blocks.blocks
    return np.sum([block.weight * of_one_spin(block.multipoles(block.two_j), block.two_j) for block in blocks], axis=0)


def _fitted_cells(estimate: Estimate, data: Observations, axes: np.ndarray, smoothing: float) -> np.ndarray:
    """The chance of each lattice cell as [axis, m], for m = +j ... -j. The end cells take all that lies beyond."""
    from scipy.ndimage import convolve1d

    two_j = data.two_j
    ideal = _level_chances(estimate, data, axes)
    if data.atom_response is not None:
        share_as_detected = (data.axes.total(data.sign > 0) / data.axes.count)[axes, None]
        as_detected = ideal @ data.atom_response.T
        turned = ideal @ data.atom_response[::-1, ::-1].T
        ideal = share_as_detected * as_detected + (1 - share_as_detected) * turned

    variances = data.axes.total(data.seen_sigma**2)[axes] / data.axes.count[axes]
    sigmas = np.sqrt(variances + smoothing**2).round(2)
    cells = np.empty_like(ideal)
    for sigma in np.unique(sigmas):
        reach = min(int(_REACH * sigma) + 1, 4 * two_j)
        padded = np.pad(ideal[sigmas == sigma], ((0, 0), (reach, reach)))
        blurred = convolve1d(padded, _gaussian_cells(np.arange(-reach, reach + 1), sigma), mode="constant")
        blurred[:, reach] += blurred[:, :reach].sum(axis=1)
        blurred[:, -reach - 1] += blurred[:, -reach:].sum(axis=1)
        cells[sigmas == sigma] = blurred[:, reach:-reach]
    return cells / cells.sum(axis=1, keepdims=True)


def _measured_cells(data: Observations, axes: np.ndarray, smoothing: float) -> np.ndarray:
    """The shots in each lattice cell, in the arrangement of `_fitted_cells`."""
    place = np.full(len(data.axes), -1)
    place[axes] = np.arange(axes.size)
    rows = np.flatnonzero(place[data.axes.of_row] >= 0)
    position = data.two_j / 2 - data.seen_m[rows]
    counts = np.zeros((axes.size, data.two_j + 1))
    reach = int(_REACH * smoothing) + 1
    for offset in range(-reach, reach + 1):
        cell = np.rint(position) + offset
        shares = data.shots.count[rows] * _gaussian_cells(cell - position, smoothing)
        np.add.at(counts, (place[data.axes.of_row[rows]], cell.clip(0, data.two_j).astype(int)), shares)
    return counts


def _binned(fitted: np.ndarray, cells: np.ndarray, by_parity: bool) -> np.ndarray:
    """``cells`` summed into each axis's bins, as [axis, bin]."""
    middle_quantile = np.cumsum(fitted, axis=1) - fitted / 2
    bin_of_cell = 2 * np.searchsorted(_QUANTILES, middle_quantile)
    if by_parity:
        bin_of_cell += np.arange(fitted.shape[1]) % 2
    flat_index = bin_of_cell + _BINS * np.arange(len(fitted))[:, None]
    return np.bincount(flat_index.ravel(), cells.ravel(), _BINS * len(fitted)).reshape(-1, _BINS)


def _pearson(measured: np.ndarray, expected: np.ndarray) -> tuple[float, int]:
    """χ² and its degrees of freedom for one patch, with the sparse bins pooled."""
    is_full = expected >= _FEWEST_EXPECTED
    chi_squared = np.sum((measured[is_full] - expected[is_full]) ** 2 / expected[is_full])
    rest = expected[~is_full].sum()
    chi_squared += (measured[~is_full].sum() - rest) ** 2 / max(rest, _FEWEST_EXPECTED)
    return float(chi_squared), int(is_full.sum() - 1 + min(np.ceil(rest - 1e-6), 1))


@dataclass(frozen=True, eq=False)
class Histogram:
    """The shots of one axis, or of a few neighbouring ones, at each ``m``: as measured, and as the fit expects."""

    theta: float
    phi: float
    axes: int
    m: np.ndarray
    measured: np.ndarray
    expected: np.ndarray
    chi_squared: float
    dof: int
    atoms: int | None = None  # where each atom number has histograms of its own


@dataclass(frozen=True, eq=False)
class _Cells:
    """For some ``axes``, as [axis, cell]: the m of each cell, its fitted chance, and its shots."""

    axes: np.ndarray
    m: np.ndarray
    fitted: np.ndarray
    measured: np.ndarray
    has_parity: bool


def _on_the_lattice(estimate: Estimate, data: Observations) -> _Cells:
    axes = np.arange(0, len(data.axes), len(data.axes) // _MOST_AXES + 1)
    is_on_lattice = not np.any((data.two_j / 2 - data.seen_m) % 1)
    is_blurred = data.seen_sigma.min() > _SMOOTHING / 3
    smoothing = 0.0 if is_on_lattice or is_blurred else _SMOOTHING
    fitted = _fitted_cells(estimate, data, axes, smoothing)
    m = np.broadcast_to(data.two_j / 2 - np.arange(data.two_j + 1), fitted.shape)
    return _Cells(axes, m, fitted, _measured_cells(data, axes, smoothing), has_parity=not smoothing)


def _around_the_means(estimate: Estimate, state: LocalState, data: Observations) -> _Cells:
    """Cells of a fraction of each axis's own width. Axes that resolve single levels are left out."""
    window = Window(state.two_j, state.theta, state.phi, len(state.amplitudes))
    moments = estimate.moments()
    counting = data.axes.total(data.shots.to_dict()["sigma_n"] ** 2 / 2) / data.axes.count
    every_axis = np.arange(len(data.axes))
    noise = sights_of(data, window, every_axis, np.zeros(every_axis.size), np.sqrt(counting)).sigma
    step = np.sqrt(moments.variance(data.axes.theta, data.axes.phi).clip(0) + noise**2) / _CELLS_PER_WIDTH
    axes = np.flatnonzero(step > 1)
    axes = axes[:: axes.size // _MOST_LOCAL_AXES + 1]
    centres = data.axes.vectors @ moments.mean
    offsets = np.arange(-_REACH * _CELLS_PER_WIDTH, _REACH * _CELLS_PER_WIDTH + 1)
    m = centres[axes, None] + step[axes, None] * offsets
    if not axes.size:
        return _Cells(axes, m, m, m, has_parity=False)

    axis_of_cell = np.repeat(axes, offsets.size)
    within_a_cell = np.sqrt(counting + step**2 / 12)[axis_of_cell]  # a Gaussian stands for its box
    sights, _ = sights_of(data, window, axis_of_cell, m.ravel(), within_a_cell).on(axes)
    density = LocalMeasurement(sights, window).probabilities(state.amplitudes @ state.amplitudes.conj().T)
    fitted = density.reshape(m.shape) / density.reshape(m.shape).sum(axis=1, keepdims=True)
    axis = data.axes.of_row
    cell = np.rint((data.shots.m - centres[axis]) / np.maximum(step[axis], 1)).clip(offsets[0], offsets[-1])
    measured = np.zeros((len(data.axes), offsets.size))
    np.add.at(measured, (axis, cell.astype(int) - offsets[0]), data.shots.count)
    return _Cells(axes, m, fitted, measured[axes], has_parity=False)


def _cells(estimate: Estimate, data: Observations) -> _Cells | None:
    if isinstance(estimate.state, LocalState):
        return _around_the_means(estimate, estimate.state, data)
    return _on_the_lattice(estimate, data) if data.count_response is None else None


def fitted_histograms(estimate: Estimate, shots: Shots) -> list[Histogram]:
    """Of a physical estimate, with the noise that it assumed. Empty if it cannot be held against its shots."""
    if shots.infinite or estimate.state is None or estimate.blur.degree or estimate.blur.order:
        return []
    is_localised = bool(np.linalg.norm(estimate.moments().mean) > estimate.j / 2)
    data = observe(shots, estimate.noise, estimate.j, is_localised, by_moments=isinstance(estimate.state, LocalState))
    return histograms_of(estimate, data)


def histograms_of(estimate: Estimate, data: Observations) -> list[Histogram]:
    """For observations of the estimate's atom number."""
    cells = _cells(estimate, data)
    if cells is None or not cells.axes.size:
        return []
    axes = cells.axes
    expected = cells.fitted * data.axes.count[axes, None]
    expected_in_bins = _binned(cells.fitted, expected, cells.has_parity)
    measured_in_bins = _binned(cells.fitted, cells.measured, cells.has_parity)
    histograms = []
    for group in patches(data.axes.vectors[axes], data.axes.count[axes], _PATCH_SHOTS, _MOST_SPLITS):
        chi_squared, dof = _pearson(measured_in_bins[group].sum(axis=0), expected_in_bins[group].sum(axis=0))
        middle = group[group.size // 2]
        histograms.append(
            Histogram(
                theta=float(data.axes.theta[axes[middle]]),
                phi=float(data.axes.phi[axes[middle]]),
                axes=group.size,
                m=cells.m[middle],
                measured=cells.measured[group].sum(axis=0),
                expected=expected[group].sum(axis=0),
                chi_squared=chi_squared,
                dof=max(dof, 0),
            )
        )
    return histograms


def goodness_of_histograms(histograms: Sequence[Histogram]) -> GoodnessOfFit:
    from scipy.special import chdtrc

    chi_squared = sum(histogram.chi_squared for histogram in histograms)
    dof = sum(histogram.dof for histogram in histograms)
    if not dof:
        return GoodnessOfFit(None)
    return GoodnessOfFit(float(chdtrc(dof, chi_squared)), chi_squared, dof, "histograms")


def worse_fit(moments: GoodnessOfFit, histograms: GoodnessOfFit) -> GoodnessOfFit:
    """The one with the smaller p-value, which then allows for there being two."""
    if moments.p_value is None or histograms.p_value is None:
        return moments if histograms.p_value is None else histograms
    worse = moments if moments.p_value < histograms.p_value else histograms
    p_value = chance_of_any(min(moments.p_value, histograms.p_value), 2)
    return GoodnessOfFit(p_value, worse.chi_squared, worse.dof, worse.tested)
