"""What a run would do, and roughly how long it would take, without doing it."""

from dataclasses import dataclass

import numpy as np

from spintomo.host.contracts import Sampler
from spintomo.host.estimator import Estimator, Workload
from spintomo.host.registry import Registry
from spintomo.model.chain.drawing import draw_readout, draw_settings
from spintomo.model.layout import Layout
from spintomo.model.noise import Noise
from spintomo.support import timings
from spintomo.support.errors import InputError
from spintomo.support.wording import counted
from spintomo.tomography.geometry import NEAR_PLANE, common_plane

from .plan import CellPlan, Plan, Setup
from .store import Store

_PROBED_SHOTS = 100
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


def _shows_one_spin(j: float, noise: Noise, shots: int) -> bool | None:
    """From a few shots that pass the measurement chain without a state."""
    rng = np.random.default_rng(0)
    try:
        atoms, _, _ = draw_settings(noise, j, np.ones(shots), np.ones(shots), rng)
        seen_j, _ = draw_readout(noise, atoms / 2, atoms % 2 / 2, rng)
    except Exception:  # the trials report the fault of an effect
        return None
    if np.ptp(np.rint(2 * seen_j)):
        return False
    return None if noise.effects or noise.sigma_n or noise.sigma_atoms else True


def _is_planar(layout: Layout, noise: Noise) -> bool | None:
    if any(effect.stage == "axis" for effect in noise.effects):
        return None
    if common_plane(layout.vectors) is not None:
        return True
    return False if common_plane(layout.vectors, NEAR_PLANE) is None else None


def _workload(setup: Setup, registry: Registry) -> Workload:
    layout, counts = setup.axes(registry)
    is_infinite = setup.sampler.create(Sampler, registry).infinite
    rows = len(layout) * (2 * setup.j + 1) if is_infinite else float(counts.sum())
    noise = setup.make_noise(registry)
    fixed_j = None if is_infinite else _shows_one_spin(setup.j, noise, int(min(rows, _PROBED_SHOTS)))
    return Workload(j=setup.j, axes=len(layout), rows=rows, fixed_j=fixed_j, is_planar=_is_planar(layout, noise))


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
        done = store.count_settled(cell.setup.key, method, cell.repeats) if store else 0
        seconds = (cell.repeats - done) * per_trial
        found.append(Forecast(part, cell.label, method.label, cell.repeats, done, seconds))
    return found


def forecast(plan: Plan, store: Store | None, registry: Registry) -> list[Forecast]:
    found = []
    for part in plan.parts:
        for cell in part.cells:
            found += _forecast_cell(part.title, cell, store, registry)
    return found


def foreseen_failures(plan: Plan, registry: Registry) -> list[str]:
    """A sentence for each estimator that says beforehand that it will refuse the shots of some cells."""
    cells_by_reason: dict[tuple[str, str], list[str]] = {}
    for part in plan.parts:
        for cell in part.cells:
            bound_to_answer = [method for method in cell.methods if not method.may_refuse]
            if not bound_to_answer:
                continue
            workload = _workload(cell.setup, registry)
            for method in bound_to_answer:
                try:
                    method.estimator.create(Estimator, registry).check_workload(workload)
                except InputError as error:
                    cells_by_reason.setdefault((method.label, str(error)), []).append(cell.label or part.title)
    sentences = []
    for (label, reason), cells in cells_by_reason.items():
        place = f" in {counted(len(cells), 'cell')}, such as {cells[0]}," if cells[0] else ""
        sentences.append(f"Every trial of {label}{place} will fail. {reason}")
    return sentences
