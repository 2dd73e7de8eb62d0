"""Timing an estimator at larger and larger spins, as far as a budget allows."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from spintomo.host.contracts import Estimator
from spintomo.study.metrics import SECONDS
from spintomo.study.store import Record
from spintomo.testing.scenarios import SPINS, Table, timing_part

BUDGET = 5.0  # seconds for one estimate
_LAYOUTS = ("fibonacci", "equator")  # the second for an estimator that refuses the first
_LEAST_POWER = 3  # of j, with which the time is feared to grow: that of a product of matrices
_MOST_POWER = 6
_MOST_SECONDS_OF_A_LARGE_CASE = 30


@dataclass(frozen=True)
class Timing:
    """``seconds`` are those of the first few `SPINS`. ``obstacle`` is the estimator's message at the next one."""

    part: Table
    seconds: list[float]
    obstacle: str | None = None

    @property
    def largest_j(self) -> float:
        return SPINS[len(self.seconds) - 1]

    def feared_seconds(self, j: float) -> float:
        power: float = _LEAST_POWER
        if len(self.seconds) > 1:
            growth = self.seconds[-1] / self.seconds[-2]
            power = math.log(growth) / math.log(self.largest_j / SPINS[len(self.seconds) - 2])
        return self.seconds[-1] * (j / self.largest_j) ** min(max(power, _LEAST_POWER), _MOST_POWER)

    @property
    def allows_the_papers_size(self) -> bool:
        """Whether the estimator would soon either answer or refuse."""
        return self.obstacle is not None or self.feared_seconds(SPINS[-1]) < _MOST_SECONDS_OF_A_LARGE_CASE

    def in_words(self) -> str:
        if not self.seconds:
            return f"It could not be timed. {self.obstacle}"
        reached = f"One estimate at j = {self.largest_j} takes {self.seconds[-1]:.2g} s."
        if self.obstacle is not None:
            return f"{reached} It gives none at j = {SPINS[len(self.seconds)]}."
        if len(self.seconds) < len(SPINS):
            return f"{reached} Larger spins were not timed, since they might take over {BUDGET:g} s."
        return reached


def _climb(plugin: Estimator, layout: str, run_last_cell: Callable[[Table], Record]) -> Timing:
    seconds: list[float] = []
    while True:
        part = timing_part(plugin, layout, len(seconds) + 1)
        record = run_last_cell(part)
        if record.failure is not None:
            return Timing(part, seconds, record.failure)
        seconds.append(record.metrics[SECONDS])
        timing = Timing(part, seconds)
        if len(seconds) == len(SPINS) or timing.feared_seconds(SPINS[len(seconds)]) > BUDGET:
            return timing


def time_against_j(plugin: Estimator, run_last_cell: Callable[[Table], Record]) -> Timing:
    """``run_last_cell`` runs what is missing of a part, and returns the trial of its last cell."""
    for layout in _LAYOUTS:
        timing = _climb(plugin, layout, run_last_cell)
        if timing.seconds:
            break
    return timing
