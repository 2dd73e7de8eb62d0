"""Sets of measured axes, with positive weights, over which a variance is averaged.

They are fixed by the axes and their shots, and owe nothing to the outcomes. So each can be tested on all the shots,
and the p-value allows for their number.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from spintomo.tomography.determination import span_of

from .goodness import patches, upward_sign
from .tensors import pack, square

_MOST_SPLITS = 8  # of very many axes, into 256 cells
_FEWEST_SHOTS = 16  # in a window; fewer could show little, and would add to the number of tests
_FEWEST_SHOTS_OF_A_SHORT_RUN = 6
_WIDEST = np.radians(46)  # from the centre of a window
_ON_A_RING = np.radians(15)
_MOST_RINGS = 12
_BALANCE_WEIGHT = 1e5  # of reaching the wanted mixture, over keeping the weights even
_DECIMALS = 6  # to which two axes, or two distances, count as equal


@dataclass(frozen=True, eq=False)
class Windows:
    """``weights`` [window, cell] are those of each shot in a cell of axes.

    A window of neighbouring axes ``is_local``. The others are rings, or the whole sphere.
    """

    cell_of_axis: np.ndarray
    weights: np.ndarray
    is_local: np.ndarray

    def total(self, on_each_axis: np.ndarray, power: int = 1) -> np.ndarray:
        """The weighted sum over each window. A sum of squares needs the ``power`` 2 of the weights."""
        weights = self.weights if power == 1 else self.weights**power
        return weights @ np.bincount(self.cell_of_axis, on_each_axis, self.weights.shape[1])


def _cells(vectors: np.ndarray, count: np.ndarray) -> np.ndarray:
    """The cell of each axis: its own direction, or for very many a patch of neighbours."""
    upward = vectors * upward_sign(vectors)[:, None]
    directions, cell = np.unique(upward.round(_DECIMALS) + 0.0, axis=0, return_inverse=True)
    cell = cell.ravel()
    if len(directions) <= 2**_MOST_SPLITS:
        return cell
    patch_of_direction = np.empty(len(directions), int)
    for number, members in enumerate(patches(directions, np.bincount(cell, count), 0, _MOST_SPLITS)):
        patch_of_direction[members] = number
    return patch_of_direction[cell]


def _local_windows(centres: np.ndarray) -> np.ndarray:
    """Of 1, 2, 4, ... neighbouring cells. Those of one size overlap by about half."""
    distances = np.arccos(np.clip(np.abs(centres @ centres.T), 0, 1)).round(_DECIMALS)
    np.fill_diagonal(distances, -1)
    nearest = np.argsort(distances, axis=1, kind="stable")
    windows = []
    for size in 2 ** np.arange(int(np.log2(len(centres))) + 1):
        is_covered = np.zeros(len(centres), bool)
        for centre, neighbours in enumerate(nearest[:, :size]):
            if is_covered[centre] or distances[centre, neighbours[-1]] > _WIDEST:
                continue
            is_covered[neighbours[: size // 2]] = True
            window = np.zeros(len(centres))
            window[neighbours] = 1
            windows.append(window)
    return np.array(windows)


def _balanced(centres: np.ndarray, shots: np.ndarray, is_member: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """The most even positive weights of the members whose mixture of n n^T comes nearest to ``wanted``."""
    from scipy.optimize import nnls

    root_share = np.sqrt(shots[is_member] / shots[is_member].sum())
    to_mixture = square(centres[is_member]).T * root_share
    system = np.vstack([_BALANCE_WEIGHT * to_mixture, np.eye(root_share.size)])
    solution, _ = nnls(system, np.append(_BALANCE_WEIGHT * pack(wanted), np.zeros(root_share.size)), maxiter=10_000)
    weights = np.zeros(len(centres))
    weights[is_member] = solution / root_share
    return weights


def _wide_windows(centres: np.ndarray, shots: np.ndarray) -> list[np.ndarray]:
    """The whole sphere, or the plane of the axes; and the rings across some of the axes."""
    span = span_of(centres)
    if span.shape[1] < 2:
        return []
    windows = [_balanced(centres, shots, np.ones(len(centres), bool), span @ span.T / span.shape[1])]
    for normal in centres[:: len(centres) // _MOST_RINGS + 1]:
        is_member = np.abs(centres @ normal) < np.sin(_ON_A_RING)
        if span.shape[1] == 3 and is_member.sum() > 1:
            windows.append(_balanced(centres, shots, is_member, (np.eye(3) - np.outer(normal, normal)) / 2))
    return windows


def windows_of(vectors: np.ndarray, count: np.ndarray, *, infinite: bool) -> Windows:
    """For ``count`` shots along each of these axes."""
    return _windows_of(np.ascontiguousarray(vectors, float).tobytes(), np.asarray(count, float).tobytes(), infinite)


@lru_cache(maxsize=1)  # the repeats of a study or of a rehearsal have the same axes and shots
def _windows_of(vector_bytes: bytes, count_bytes: bytes, infinite: bool) -> Windows:
    vectors, count = np.frombuffer(vector_bytes).reshape(-1, 3), np.frombuffer(count_bytes)
    cell_of_axis = _cells(vectors, count)
    shots = np.bincount(cell_of_axis, count)
    upward = vectors * upward_sign(vectors)[:, None]
    centres = np.column_stack([np.bincount(cell_of_axis, count * component) for component in upward.T])
    centres = centres / np.linalg.norm(centres, axis=1, keepdims=True)

    local = np.unique(_local_windows(centres), axis=0)
    weights = np.vstack([local, *_wide_windows(centres, shots)])
    is_local = np.arange(len(weights)) < len(local)
    effective_shots = (weights @ shots) ** 2 / (weights**2 @ shots)
    fewest = np.clip(shots.sum() / 8, _FEWEST_SHOTS_OF_A_SHORT_RUN, _FEWEST_SHOTS)
    is_kept = infinite | (effective_shots >= fewest)
    return Windows(cell_of_axis, weights[is_kept], is_local[is_kept])
