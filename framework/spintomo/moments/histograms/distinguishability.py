"""How well the histograms along two neighbouring axes tell them apart.

A rotation by an angle a moves no state farther than arccos(B) <= a sqrt(F) / 2, where F is its quantum Fisher
information and B = sum sqrt(p q) the overlap of any two histograms that it gives before and after. And for any
positive function f of the outcome, B <= (<f>_p + <1/f>_q) / 2. With f from the pilot shots that is linear in the
held-out ones, so it has none of the bias that the plain overlap of two noisy histograms has.
"""

from dataclasses import dataclass

import numpy as np

from spintomo.model.shots import Shots
from spintomo.moments.held_out import HeldOutMoments
from spintomo.moments.statistic import Statistic, sigmas_for
from spintomo.tomography.axes import Axes

from .cells import weighted_frequencies

_FEWEST_PILOT_SHOTS = 8  # on each of the two axes
_MOST_AXES = 150  # the most crowded ones
_NEIGHBOURS = 3
_WIDEST_ANGLE = np.pi / 3
_BIN_NUMBERS = (1, 2, 4, 8)  # by quantile; whole outcomes are also split by parity
_SAME_ATOM_NUMBER = 3  # standard errors
_SAME_WIDTH = 2.5  # standard errors; a smaller difference hardly lowers the overlap
_ROUNDING = 1e-6
_LEAST_CHANCE = 1e-12  # keeps the weight of an empty bin finite
_PRIOR_SHOTS = 0.5  # in each bin


@dataclass(frozen=True, eq=False)
class Overlap:
    """An upper estimate of the overlap of the histograms along two axes that are ``angle`` apart.

    It ``is_interleaved`` if the times of the shots show that the two took turns, so that a drift acts on both alike.
    If the two ``differ_in_width``, noise on one of them could be all that tells them apart.
    """

    overlap: Statistic
    angle: float
    axes: np.ndarray
    is_interleaved: bool = False
    differ_in_width: bool = False


def fisher_information_for(overlap: float, angle: float) -> float:
    return float((2 * np.arccos(np.clip(overlap, 0, 1)) / angle) ** 2)


def _neighbouring_pairs(moments: HeldOutMoments, pilot_shots: np.ndarray) -> list[tuple[int, int, float]]:
    """Only axes that point the same way and scatter alike: any other difference would pass for a sensitive state."""
    axes = moments.rows.axes
    crowded = np.argsort(-pilot_shots, kind="stable")[:_MOST_AXES]
    if moments.split.shots.is_counted:
        crowded = crowded[pilot_shots[crowded] >= _FEWEST_PILOT_SHOTS]
    separations = np.arccos(np.clip(axes.vectors[crowded] @ axes.vectors[crowded].T, -1, 1))
    scatter = np.column_stack([axes.sigma_phi, axes.sigma_theta])
    pairs = set()
    for row, one in enumerate(crowded):
        for column in np.argsort(separations[row])[1 : _NEIGHBOURS + 1]:
            other, angle = crowded[column], float(separations[row, column])
            scatter_differs = np.abs(scatter[one] - scatter[other]).max() > 0.05 * angle
            if 1e-6 < angle <= _WIDEST_ANGLE and not scatter_differs:
                pairs.add((int(min(one, other)), int(max(one, other)), round(angle, 12)))
    return sorted(pairs)


def _have_the_same_noise(shots: Shots, rows: np.ndarray) -> bool:
    """Shots may state a noise of their own, and unequal noise makes histograms differ too."""
    return not any(column is not None and np.ptp(column[rows]) for column in (shots.sigma_n, shots.sigma_omega))


def _have_the_same_atom_number(j: np.ndarray, count: np.ndarray, side: np.ndarray) -> bool:
    """Unequal ones make histograms differ too."""
    shots = np.bincount(side, count)
    means = np.bincount(side, count * j) / shots
    variance = count @ (j - means[side]) ** 2 / shots.sum()
    return bool(abs(means[0] - means[1]) <= _SAME_ATOM_NUMBER * np.sqrt(variance * np.sum(1 / shots)) + _ROUNDING)


def _differ_in_width(axes: Axes, vectors: np.ndarray) -> bool:
    """Whether the variances of m, or those of the atom number, differ between these two axes."""
    if axes.shots.infinite:
        return False
    pair = [np.argmax(np.abs(axes.vectors @ vector)) for vector in vectors]
    for column in (axes.shots.m, axes.shots.j):
        squares = (column - (axes.total(column) / axes.count)[axes.of_row]) ** 2
        variances = axes.total(squares) / axes.count
        squared_errors = (axes.total(squares**2) / axes.count - variances**2) / axes.count
        if np.ptp(variances[pair]) > _SAME_WIDTH * np.sqrt(max(squared_errors[pair].sum(), 0)) + _ROUNDING:
            return True
    return False


def _take_turns(axes: Axes, vectors: np.ndarray) -> bool:
    """Whether the run changes between these two axes about as often as their shots allow."""
    if axes.shots.time is None:
        return False
    one, other = (np.argmax(np.abs(axes.vectors @ vector)) for vector in vectors)
    rows = np.flatnonzero((axes.of_row == one) | (axes.of_row == other))
    in_order = axes.of_row[rows][np.lexsort((axes.of_row[rows], axes.shots.time[rows]))]
    changes = np.count_nonzero(np.diff(in_order))
    return bool(changes >= min(axes.count[one], axes.count[other]) / 2)


def _binnings(m: np.ndarray, pilot_count: np.ndarray, parity: np.ndarray | None) -> list[np.ndarray]:
    """Several ways to number the bin of each row."""
    order = np.argsort(m, kind="stable")
    below = np.cumsum(pilot_count[order]) / pilot_count.sum()
    found = []
    for bins in _BIN_NUMBERS:
        edges = m[order][np.searchsorted(below, np.arange(1, bins) / bins).clip(max=m.size - 1)]
        by_quantile = np.searchsorted(np.unique(edges), m)
        if bins > 1:
            found.append(by_quantile)
        if parity is not None:
            found.append(2 * by_quantile + parity)
    return found


def _histograms(side: np.ndarray, bin_of_row: np.ndarray, count: np.ndarray) -> np.ndarray:
    bins = int(bin_of_row.max()) + 1
    return np.bincount(side * bins + bin_of_row, count, 2 * bins).reshape(2, bins)


def _weights_and_overlap(pilot: np.ndarray) -> tuple[np.ndarray, float]:
    """f / 2 and 1 / (2 f) as [side, bin] for the best f of these two histograms, and their overlap."""
    chances = np.maximum(pilot / pilot.sum(axis=1, keepdims=True), _LEAST_CHANCE)
    ratio = np.sqrt(chances[1] / chances[0])
    overlap = float(np.sqrt(chances[0] * chances[1]).sum())
    return np.array([ratio, 1 / ratio]) / 2, overlap


def _weights_and_promise(pilot: np.ndarray, tested_shots: np.ndarray, sigmas: float) -> tuple[np.ndarray, float]:
    """For counted shots: the weights, and the upper limit of the overlap that the pilot expects from them."""
    weights, overlap = _weights_and_overlap(pilot + _PRIOR_SHOTS)
    # The pilot flatters itself by the first amount, and its errors in f cost as much again.
    noise_of_pilot = (pilot.shape[1] - 1) * np.sum(1 / pilot.sum(axis=1)) / 8
    error = np.sqrt(max(1 - overlap**2, 0) / 4 * np.sum(1 / tested_shots))
    return weights, overlap + 2 * noise_of_pilot + sigmas * float(error)


def clearest_overlap(moments: HeldOutMoments, false_alarm: float) -> Overlap | None:
    """For the pair of axes and the bins that promise the most Fisher information; None if no axes are close."""
    axes, split = moments.rows.axes, moments.split
    as_set = axes.sign * np.ones(len(split.shots)) > 0
    choosing, testing = split.choosing * as_set, split.testing * as_set
    pilot_shots, tested_shots = (np.bincount(axes.of_row, count, len(axes)) for count in (choosing, testing))
    level = split.shots.j - split.shots.m
    parity = None if np.any(level % 1) else level.astype(int) % 2
    rows_by_axis = axes.rows_by_axis()

    best, most_promised = None, -1.0
    for one, other, angle in _neighbouring_pairs(moments, pilot_shots * (tested_shots > 0)):
        rows = np.concatenate([rows_by_axis[one], rows_by_axis[other]])
        if not _have_the_same_noise(split.shots, rows):
            continue
        side = (axes.of_row[rows] == other).astype(int)
        if not _have_the_same_atom_number(split.shots.j[rows], split.shots.count[rows], side):
            continue
        for bin_of_row in _binnings(split.shots.m[rows], choosing[rows], None if parity is None else parity[rows]):
            pilot = _histograms(side, bin_of_row, choosing[rows])
            if split.shots.infinite:
                weights, limit = _weights_and_overlap(pilot)
            else:
                weights, limit = _weights_and_promise(pilot, tested_shots[[one, other]], sigmas_for(false_alarm))
            promised = fisher_information_for(limit, angle)
            if promised > most_promised:
                most_promised = promised
                best = weights, _histograms(side, bin_of_row, testing[rows]), angle, axes.vectors[[one, other]]
    if best is None:
        return None
    weights, tested, angle, vectors = best
    overlap = weighted_frequencies(weights, tested, infinite=split.shots.infinite)
    all_axes = moments.of_all_shots.fit.axes
    return Overlap(overlap, angle, vectors, _take_turns(all_axes, vectors), _differ_in_width(all_axes, vectors))
