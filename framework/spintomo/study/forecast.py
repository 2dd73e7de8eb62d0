"""What a run would do, and roughly how long it would take, without doing it."""

from dataclasses import dataclass

from ..host.contracts import Sampler
from ..host.registry import Registry
from ..model.noise import Noise
from .plan import Method, Plan, Setup
from .store import Store


@dataclass(frozen=True)
class Forecast:
    """The trials of one estimator in one cell. ``seconds`` is for those not done, on one core."""

    part: str
    cell: str
    estimator: str
    trials: int
    done: int
    seconds: float


def _guess(setup: Setup, method: Method, sharers: int, registry: Registry) -> float:
    """Seconds for one trial, from operation counts fitted on one machine; good to a factor of a few."""
    layout, counts = setup.axes(registry)
    noise, size, axes = Noise(**setup.noise), 2 * setup.j + 1, len(layout)
    rows = axes * size if setup.sampler.create(Sampler, registry).infinite else float(counts.sum())
    spins = min(rows, 1 + 6 * noise.sigma_atoms)
    rotations = rows if noise.moves_axes else min(rows, axes * spins)
    sampling = 2e-7 * rows + spins * (3e-4 + 1e-8 * size**2) + rotations * (2e-8 * size + 6e-11 * size**2)
    in_plane = "plane" in method.estimator.name
    degree = method.estimator.options.get("k_max") or min(size, axes if in_plane else axes**0.5)
    estimating = 4e-9 * rows * degree + 1e-10 * axes * degree**2
    if method.estimator.name in ("likelihood", "projected"):
        estimating += 4e-3 * size * (0.1 + (method.estimator.name == "likelihood")) + 1e-9 * size**3
    return 5e-3 + sampling / sharers + estimating


def forecast(plan: Plan, store: Store | None, registry: Registry) -> list[Forecast]:
    found = []
    for part in plan.parts:
        for cell in part.cells:
            for method in cell.methods:
                done = store.count_done(cell.setup.key, method.key, cell.repeats) if store else 0
                seconds = (cell.repeats - done) * _guess(cell.setup, method, len(cell.methods), registry)
                found.append(Forecast(part.title, cell.label, method.label, cell.repeats, done, seconds))
    return found
