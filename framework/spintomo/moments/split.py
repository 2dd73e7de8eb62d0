"""Splitting shots at random: a few to choose what to test, and the rest to test it."""

from dataclasses import dataclass

import numpy as np

from spintomo.model.chain.measured_axes import progress_of
from spintomo.model.noise import Noise
from spintomo.model.shots import Shots
from spintomo.model.splitting import deal_by_content

CHOOSING_SHARE = 0.25  # a poor choice costs only in second order, so most shots go to the test
_DECIMALS = 6  # to which two tables of the same shots agree


@dataclass(frozen=True, eq=False)
class Split:
    """The distinct rows of some shots, with the count of each that is for ``choosing`` and for ``testing``."""

    shots: Shots
    choosing: np.ndarray
    testing: np.ndarray


def _distinct_rows(shots: Shots, noise: Noise) -> tuple[Shots, np.ndarray]:
    """In an order that depends on their content alone; and that content, rounded."""
    shots = shots.occupied()
    columns = [column for name, column in shots.to_dict().items() if name not in ("count", "weight", "time")]
    progress = progress_of(shots)
    if progress is not None and any(effect.follows_time for effect in noise.effects):
        columns.append(progress)  # which, unlike the time, does not depend on the clock's origin
    content = np.array(columns).round(_DECIMALS) + 0.0
    order = np.lexsort(content[::-1])
    starts = np.flatnonzero(np.diff(content[:, order], prepend=np.inf).any(axis=0))
    counts = np.add.reduceat(shots.count[order], starts)
    distinct = shots.select(order[starts]).replace(count=counts, weight=None, infinite=shots.infinite)
    return distinct, content[:, order[starts]]


def split_shots(shots: Shots, noise: Noise) -> Split:
    """The same shots always split alike, as a list or as a histogram. Infinite data serve for both."""
    shots, content = _distinct_rows(shots, noise)
    if shots.infinite:
        return Split(shots, shots.count, shots.count)
    choosing, testing = deal_by_content(shots.count, content, CHOOSING_SHARE)
    if not testing.any():
        choosing, testing = testing, choosing
    return Split(shots, choosing, testing)
