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
from .pair_histograms import PairHistograms, pair_histograms

_FEWEST_PILOT_SHOTS = 8  # on each of the two axes
_MOST_AXES = 150  # the most crowded ones
_NEIGHBOURS = 3
_WIDEST_ANGLE = np.pi / 3
_SAME_ATOM_NUMBER = 3  # standard errors
_SAME_WIDTH = 2.5  # standard errors; a smaller difference hardly lowers the overlap
_ROUNDING = 1e-6
_LEAST_CHANCE = 1e-12  # keeps the weight of an empty bin finite
_PRIOR_SHOTS = 0.5  # in each bin


@dataclass(frozen=True, eq=False)
class Overlap:
    """An Overlap is an upper estimate of the Bhattacharyya coefficient of the histograms along two close axes.

    The axes are ``angle`` apart.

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


def _are_comparable(shots: Shots, axes: Axes, pairs: np.ndarray) -> np.ndarray:
    """For each pair of axes. Unequal atom numbers, or unequal noise of the shots' own, make histograms differ too."""
    count = np.bincount(axes.of_row, shots.count)
    means = np.bincount(axes.of_row, shots.count * shots.j) / count
    squares = np.bincount(axes.of_row, shots.count * (shots.j - means[axes.of_row]) ** 2)
    variance = squares[pairs].sum(axis=1) / count[pairs].sum(axis=1)
    error = np.sqrt(variance * np.sum(1 / count[pairs], axis=1))
    are_alike = np.ptp(means[pairs], axis=1) <= _SAME_ATOM_NUMBER * error + _ROUNDING
    for column in (shots.sigma_n, shots.sigma_omega):
        if column is not None:
            least, most = np.full(len(axes), np.inf), np.zeros(len(axes))
            np.minimum.at(least, axes.of_row, column)
            np.maximum.at(most, axes.of_row, column)
            are_alike &= least[pairs].min(axis=1) == most[pairs].max(axis=1)
    return are_alike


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


def _chances(histograms: np.ndarray, is_a_bin: np.ndarray) -> np.ndarray:
    return np.maximum(histograms / histograms.sum(axis=-1, keepdims=True), _LEAST_CHANCE) * is_a_bin


def _promised_overlaps(chances: np.ndarray, binned: PairHistograms, false_alarm: float) -> np.ndarray:
    """For counted shots: the upper limit of the overlap that the pilot expects, as [pair, binning]."""
    overlap = np.sqrt(chances.prod(axis=2)).sum(axis=-1)
    # The pilot flatters itself by the first amount, and its errors in f cost as much again.
    noise_of_pilot = (binned.bins - 1) * np.sum(1 / binned.pilot.sum(axis=-1), axis=-1) / 8
    error = np.sqrt(np.maximum(1 - overlap**2, 0) / 4 * np.sum(1 / binned.tested.sum(axis=-1), axis=-1))
    return overlap + 2 * noise_of_pilot + sigmas_for(false_alarm) * error


def clearest_overlap(moments: HeldOutMoments, false_alarm: float) -> Overlap | None:
    """Return the `Overlap` of the two close axes that promise the most Fisher information; None if none are close.

    The pilot of the ``moments`` chooses the axes and the bins, for a test at the level ``false_alarm``.
    """
    axes, split = moments.rows.axes, moments.split
    as_set = axes.sign * np.ones(len(split.shots)) > 0
    choosing, testing = split.choosing * as_set, split.testing * as_set
    pilot_shots, tested_shots = (np.bincount(axes.of_row, count, len(axes)) for count in (choosing, testing))
    neighbours = np.reshape(_neighbouring_pairs(moments, pilot_shots * (tested_shots > 0)), (-1, 3))
    neighbours = neighbours[_are_comparable(split.shots, axes, neighbours[:, :2].astype(int))]
    if not neighbours.size:
        return None
    pairs, angles = neighbours[:, :2].astype(int), neighbours[:, 2]

    binned = pair_histograms(split.shots, axes.rows_by_axis(), pairs, choosing, testing)
    is_a_bin = (np.arange(binned.pilot.shape[-1]) < binned.bins[..., None])[:, :, None]
    if split.shots.infinite:
        chances = _chances(binned.pilot, is_a_bin)
        limits = np.sqrt(chances.prod(axis=2)).sum(axis=-1)
    else:
        chances = _chances(binned.pilot + _PRIOR_SHOTS * is_a_bin, is_a_bin)
        limits = _promised_overlaps(chances, binned, false_alarm)
    promised = np.arccos(np.clip(limits, 0, 1)) / angles[:, None]
    pair, binning = np.unravel_index(np.argmax(promised), promised.shape)

    used = slice(binned.bins[pair, binning])
    first, second = chances[pair, binning, :, used]
    ratio = np.sqrt(second / first)  # the best f
    weights, tested = np.array([ratio, 1 / ratio]) / 2, binned.tested[pair, binning, :, used]
    angle, vectors = float(angles[pair]), axes.vectors[pairs[pair]]
    overlap = weighted_frequencies(weights, tested, infinite=split.shots.infinite)
    all_axes = moments.of_all_shots.fit.axes
    return Overlap(overlap, angle, vectors, _take_turns(all_axes, vectors), _differ_in_width(all_axes, vectors))
