"""In what order the shots were taken, as far as their table tells."""

from dataclasses import dataclass

import numpy as np

from spintomo import kernels
from spintomo.model.shots import Shots

_FEWEST_TIMES = 8  # distinct ones, for a column to be a clock
_SORTED_SIGMAS = 6  # by which rising or falling steps must outnumber the others, for a table to be sorted
_CLEAR_MAJORITY = 0.8  # their share too; no drift makes so many steps go one way
_BLOCKS = 1.5  # runs of one setting for each setting, up to which the rows are grouped by axis
_REVISITED = 3  # shots on a typical setting, from which each setting can keep a mean of its own
_TIME_ORDER = "Give the shots in the order in which they were taken, or with a column time."


@dataclass(frozen=True, eq=False)
class Order:
    """``time`` is each row's, or its number; None if the order is unknown. The ``note`` then says why.

    ``setting`` numbers the pairs of angles. In a ``scan`` each has one stretch of the run. ``is_timed``
    says that a column gives the time.
    """

    time: np.ndarray | None
    setting: np.ndarray
    scan: bool = False
    is_timed: bool = False
    note: str = ""

    @property
    def is_partial(self) -> bool:
        """Whether the rows may have been sorted by axis, so that only the order within each is known."""
        return self.scan and not self.is_timed

    def revisits_settings(self, shots: Shots) -> bool:
        return bool(shots.total >= _REVISITED * np.unique(self.setting).size)


def _runs_one_way(steps: np.ndarray) -> bool:
    """In a random order, the rising steps less the falling ones have a variance of a third of their number."""
    rising, falling = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    is_significant = abs(rising - falling) > _SORTED_SIGMAS * np.sqrt((rising + falling) / 3)
    return bool(is_significant and max(rising, falling) > _CLEAR_MAJORITY * (rising + falling))


def _is_sorted_by_outcome(shots: Shots, setting: np.ndarray) -> bool:
    by_axis = np.argsort(setting, kind="stable")
    within_an_axis = np.diff(setting[by_axis]) == 0
    for column in (shots.m, shots.j, shots.j + shots.m, shots.j - shots.m):
        for steps in (np.diff(column[by_axis])[within_an_axis], np.diff(column)):
            if _runs_one_way(steps):
                return True
    # Few distinct outcomes make few steps, even when sorted. But equal ones then stand together.
    outcome, _ = kernels.label_pairs(shots.j, shots.m)
    cell, _ = kernels.label_pairs(setting.astype(float), outcome.astype(float))
    shots_in_cell = np.bincount(cell)
    changes_by_chance = np.sum(1 - shots_in_cell[cell] / np.bincount(setting)[setting])
    changes = np.sum(np.diff(cell[by_axis])[within_an_axis] != 0)
    fewest_changes = shots_in_cell.size - setting.max() - 1
    return bool(changes == fewest_changes and changes_by_chance > changes + _SORTED_SIGMAS * np.sqrt(changes + 1))


def _is_a_scan(shots: Shots, setting: np.ndarray, in_order: np.ndarray) -> bool:
    """Axes with one shot each form a scan only if one of their angles runs one way."""
    stretches = 1 + np.count_nonzero(np.diff(setting[in_order]))
    settings = setting.max() + 1
    if settings == 1 or stretches > _BLOCKS * settings:
        return False
    if len(shots) > _BLOCKS * settings:
        return True
    return any(_runs_one_way(np.diff(angle[in_order])) for angle in (shots.theta, shots.phi))


def _is_a_clock(time: np.ndarray, setting: np.ndarray) -> bool:
    order = np.lexsort((time, setting))
    steps = np.diff(time[order])[np.diff(setting[order]) == 0]
    belongs_to_the_axis = steps.size > 0 and not steps.any()
    return np.unique(time).size >= _FEWEST_TIMES and not belongs_to_the_axis


def order_of(shots: Shots) -> Order:
    setting, _ = kernels.label_pairs(shots.theta, shots.phi)
    if shots.time is not None and _is_a_clock(shots.time, setting):
        in_order = np.argsort(shots.time, kind="stable")
        return Order(shots.time, setting, _is_a_scan(shots, setting, in_order), is_timed=True)
    if np.any(shots.count != 1):
        return Order(None, setting, note=f"The order of the shots is unknown: the table is a histogram. {_TIME_ORDER}")
    if _is_sorted_by_outcome(shots, setting):
        return Order(
            None, setting, note=f"The order of the shots is unknown: they are sorted by outcome. {_TIME_ORDER}"
        )
    rows = np.arange(len(shots))
    return Order(rows.astype(float), setting, _is_a_scan(shots, setting, rows))
