"""What a run would do, and roughly how long it would take, without doing it."""

from dataclasses import dataclass

from spintomo.host.contracts import Sampler
from spintomo.host.estimator import Estimator, Workload
from spintomo.host.registry import Registry
from spintomo.model.noise import Noise
from spintomo.support import timings

from .plan import CellPlan, Plan, Setup
from .store import Store

_WIDTH_OF_ATOM_NUMBERS = 6  # standard deviations that the drawn atom numbers span


@dataclass(frozen=True)
class Forecast:
    """The trials of one estimator in one cell. ``seconds`` is for those not done, on one core."""

    part: str
    cell: str
    estimator: str
    trials: int
    done: int
    seconds: float


def _workload(setup: Setup, registry: Registry) -> Workload:
    layout, counts = setup.axes(registry)
    is_infinite = setup.sampler.create(Sampler, registry).infinite
    rows = len(layout) * (2 * setup.j + 1) if is_infinite else float(counts.sum())
    return Workload(j=setup.j, axes=len(layout), rows=rows)


def _seconds_of_sampling(workload: Workload, noise: Noise) -> float:
    """A state is made for each atom number, and rotated to each true axis."""
    rows = workload.rows
    levels = workload.levels
    states = min(rows, 1 + _WIDTH_OF_ATOM_NUMBERS * noise.sigma_atoms)
    rotations = rows if noise.moves_axes else min(rows, workload.axes * states)
    return timings.seconds_of_sampling(levels, rows, states, rotations)


def _forecast_cell(part: str, cell: CellPlan, store: Store | None, registry: Registry) -> list[Forecast]:
    workload = _workload(cell.setup, registry)
    sampling = _seconds_of_sampling(workload, cell.setup.make_noise(registry))
    found = []
    for method in cell.methods:
        estimating = method.estimator.create(Estimator, registry).seconds_for_workload(workload)
        share_of_sampling = sampling / len(cell.methods)  # all estimators see the same shots
        per_trial = timings.SECONDS_OF_A_TRIAL + share_of_sampling + estimating
        done = store.count_done(cell.setup.key, method.key, cell.repeats) if store else 0
        seconds = (cell.repeats - done) * per_trial
        found.append(Forecast(part, cell.label, method.label, cell.repeats, done, seconds))
    return found


def forecast(plan: Plan, store: Store | None, registry: Registry) -> list[Forecast]:
    found = []
    for part in plan.parts:
        for cell in part.cells:
            found += _forecast_cell(part.title, cell, store, registry)
    return found
