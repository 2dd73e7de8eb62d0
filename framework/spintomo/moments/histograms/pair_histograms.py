"""The histograms along pairs of axes, in several binnings by the quantiles of each pair's pilot shots."""

from dataclasses import dataclass

import numpy as np

from spintomo.model.shots import Shots

_BIN_NUMBERS = (1, 2, 4, 8)  # whole outcomes are also split by their parity
_FINEST = _BIN_NUMBERS[-1]
_CELLS = 2 * _FINEST  # each finest bin with each parity


@dataclass(frozen=True, eq=False)
class PairHistograms:
    """``pilot`` and ``tested`` are [pair, binning, side, bin]. Only the first ``bins`` [pair, binning] are in use."""

    pilot: np.ndarray
    tested: np.ndarray
    bins: np.ndarray


def _edges(m: np.ndarray, pilot_count: np.ndarray) -> np.ndarray:
    order = np.argsort(m, kind="stable")
    below = np.cumsum(pilot_count[order]) / pilot_count.sum()
    return m[order[np.minimum(np.searchsorted(below, np.arange(1, _FINEST) / _FINEST), m.size - 1)]]


def _bins_of_the_cells(edges: np.ndarray, has_parity: bool) -> np.ndarray:
    """As [pair, binning, cell]. Each binning keeps some of the finest ``edges`` [pair, edge]; equal ones once."""
    found = []
    for bins in _BIN_NUMBERS:
        step = _FINEST // bins
        kept = slice(step - 1, None, step)
        begins_a_bin = np.zeros(edges.shape, int)
        begins_a_bin[:, kept] = np.diff(edges[:, kept], axis=1, prepend=-np.inf) > 0
        by_quantile = np.pad(begins_a_bin.cumsum(axis=1), ((0, 0), (1, 0))).repeat(2, axis=1)
        if bins > 1:
            found.append(by_quantile)
        if has_parity:
            found.append(2 * by_quantile + np.arange(_CELLS) % 2)
    return np.stack(found, axis=1)


def pair_histograms(
    shots: Shots, rows_by_axis: list[np.ndarray], pairs: np.ndarray, choosing: np.ndarray, testing: np.ndarray
) -> PairHistograms:
    """``choosing`` and ``testing`` are the pilot's and the held-out count of each row."""
    level = shots.j - shots.m
    has_parity = not np.any(level % 1)
    parity = level.astype(int) % 2 * has_parity

    edges = np.empty((len(pairs), _FINEST - 1))
    in_cells = np.empty((3, len(pairs), 2 * _CELLS))  # the pilot's shots, the tested ones, and the rows
    for pair, (one, other) in enumerate(pairs):
        rows = np.concatenate([rows_by_axis[one], rows_by_axis[other]])
        m = shots.m[rows]
        edges[pair] = _edges(m, choosing[rows])
        cell = 2 * np.searchsorted(edges[pair], m) + parity[rows]
        cell[rows_by_axis[one].size :] += _CELLS
        for counts, weights in zip(in_cells, (choosing[rows], testing[rows], None)):
            counts[pair] = np.bincount(cell, weights, 2 * _CELLS)
    pilot, tested, occupied = in_cells.reshape(3, len(pairs), 1, 2, _CELLS)

    bin_of_cell = _bins_of_the_cells(edges, has_parity)
    merging = (bin_of_cell[..., None] == np.arange(_CELLS)).astype(float)
    bins = np.max(bin_of_cell * occupied.any(axis=2), axis=-1) + 1
    return PairHistograms(pilot @ merging, tested @ merging, bins)
