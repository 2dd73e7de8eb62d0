"""The estimators of each cell, beside each other and beside the Cramér–Rao bound."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, replace
from itertools import groupby
from typing import Any

import numpy as np

from spintomo.design.cramer_rao import LARGEST_J, Bounds, bounds_of
from spintomo.host.contracts import Sampler
from spintomo.host.registry import Registry
from spintomo.support.errors import InputError

from .metrics import EVEN_ERROR, SECONDS, WIGNER_ERROR, compared_metric
from .plan import Plan, Setup
from .store import Store, bounds_name
from .tally import Mean, Tally

_MOST_OPERATIONS = 6e10  # of the bound of one cell: a few seconds
_NO_BOUNDS = Bounds(None)


@dataclass(frozen=True)
class Performance:
    """One estimator in one cell. Its fields are the keys of an entry of ``cells`` in results.json.

    means, errors: of each metric over the trials, and their standard errors.
    median_seconds: of an estimate. The mean would include the first one, which loads the compiled code.
    bounds: the Cramér–Rao bound of each error that has one.
    ratio_to_bound: the rms of the ``compared`` error over its bound.
    differences: by label, the compared error less that of each other estimator on the same shots.
    """

    part: str
    part_number: int
    parameters: dict[str, Any]
    estimator: str
    trials: dict[str, int]
    messages: list[str]
    refusals: list[str]
    means: dict[str, float]
    errors: dict[str, float | None]
    median_seconds: float | None
    compared: str
    bounds: dict[str, float]
    ratio_to_bound: Mean | None
    differences: dict[str, Mean]

    @classmethod
    def from_json(cls, entry: dict[str, Any]) -> "Performance":
        ratio = entry["ratio_to_bound"]
        differences = {label: Mean(**mean) for label, mean in entry["differences"].items()}
        return replace(cls(**entry), ratio_to_bound=ratio and Mean(**ratio), differences=differences)

    @property
    def lost_trials(self) -> int:
        """Those that it refused or failed. They may be the hard ones, so the means of the others may flatter it."""
        return self.trials.get("refused", 0) + self.trials.get("failed", 0)


def best_first(of_a_cell: Iterable[Performance]) -> list[Performance]:
    """By the number of rivals that do better on the repeats that both finished. One with no result comes last."""

    def standing(performance: Performance) -> tuple[bool, int, int]:
        defeats = sum(difference.value > 0 for difference in performance.differences.values())
        return performance.compared not in performance.means, defeats, performance.lost_trials

    return sorted(of_a_cell, key=standing)


def _computed_bounds(setup: Setup, registry: Registry) -> Bounds:
    if setup.j > LARGEST_J or setup.sampler.create(Sampler, registry).infinite:
        return _NO_BOUNDS
    try:
        state = setup.source(registry).prepared(setup.j)
        return bounds_of(setup.planned_layout(registry), state, setup.make_noise(registry), _MOST_OPERATIONS)
    except InputError:  # beyond its reach, or a plugin is no longer installed
        return _NO_BOUNDS


def _bounds(setup: Setup, store: Store, registry: Registry) -> dict[str, float]:
    """They are stored beside the trials."""
    stored = store.blob(bounds_name(setup.key))
    if stored is None:
        stored = json.dumps(asdict(_computed_bounds(setup, registry))).encode()
        store.put_blob(bounds_name(setup.key), stored)
    bounds = Bounds(**json.loads(stored))
    by_metric = {WIGNER_ERROR: bounds.whole, EVEN_ERROR: bounds.even}
    return {name: bound for name, bound in by_metric.items() if bound is not None}


def _ratio_to(bound: float | None, errors: np.ndarray) -> Mean | None:
    if bound is None or not errors.any():
        return None
    square = Mean.of((errors / bound) ** 2)
    ratio = float(np.sqrt(square.value))
    return Mean(ratio, None if square.error is None else square.error / (2 * ratio))


def _performance(tally: Tally, of_the_cell: Sequence[Tally], part_number: int, bounds: dict[str, float]) -> Performance:
    compared = compared_metric(tally.part.metrics)
    differences = {}
    for other in of_the_cell:
        difference = tally.difference_from(other, compared)
        if other is not tally and difference is not None:
            differences[other.method.label] = difference
    means = tally.means
    seconds = tally.values(SECONDS)
    return Performance(
        part=tally.part.title,
        part_number=part_number,
        parameters=tally.cell.parameters,
        estimator=tally.method.label,
        trials=dict(tally.statuses),
        messages=tally.messages,
        refusals=tally.refusals,
        means={name: mean.value for name, mean in means.items()},
        errors={name: mean.error for name, mean in means.items()},
        median_seconds=float(np.median(seconds)) if seconds.size else None,
        compared=compared,
        bounds=bounds,
        ratio_to_bound=_ratio_to(bounds.get(compared), tally.values(compared)),
        differences=differences,
    )


def compare(plan: Plan, tallies: Sequence[Tally], store: Store, registry: Registry) -> list[Performance]:
    """In the order of the tallies."""
    part_numbers = {id(part): number for number, part in enumerate(plan.parts, 1)}
    performances = []
    for _, group in groupby(tallies, key=lambda tally: id(tally.cell)):
        of_the_cell = list(group)
        first = of_the_cell[0]
        has_estimates = any(tally.statuses["done"] for tally in of_the_cell)
        bounds = _bounds(first.cell.setup, store, registry) if has_estimates else {}
        performances += [
            _performance(tally, of_the_cell, part_numbers[id(first.part)], bounds) for tally in of_the_cell
        ]
    return performances
