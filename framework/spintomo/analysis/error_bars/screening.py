"""Finding the points of a map whose error is small enough, where each error is slow to work out."""

from collections.abc import Callable

import numpy as np

_AT_A_TIME = 16  # points
_CHEAP = 40  # times as many points could be afforded as there are: then all are examined
_SMOOTH = 0.8  # a point's error is taken to be at least this share of that of the nearest one that is known


def have_errors_below(
    needed: np.ndarray, vectors: np.ndarray, errors_at: Callable[[np.ndarray], np.ndarray], most: int
) -> np.ndarray:
    """For each point, whether its error was found to be below ``needed``, which descends.

    ``errors_at`` takes indices, and is asked for ``most`` points. A point that is passed over counts as False.
    """
    count = needed.size
    errors = np.full(count, np.inf)
    is_known = np.zeros(count, bool)
    if count * _CHEAP <= most:
        batch = np.arange(count)
    else:
        spread_out = np.linspace(0, count - 1, _AT_A_TIME // 2).astype(int)
        batch = np.union1d(np.arange(min(count, _AT_A_TIME // 2)), spread_out)[:most]
    while batch.size:
        errors[batch] = errors_at(batch)
        is_known[batch] = True
        known, unknown = np.flatnonzero(is_known), np.flatnonzero(~is_known)
        nearest = known[np.argmax(vectors[unknown] @ vectors[known].T, axis=1)]
        promising = unknown[needed[unknown] > _SMOOTH * errors[nearest]]
        batch = promising[: min(max(_AT_A_TIME, known.size), most - known.size)]
    return errors < needed
