"""Minimising the error scale of Perlin, Barberena and Rey (arXiv:2012.06464), sqrt(sum_k gamma_k^2 tr G_k^-1).

The landscape has very many local minima. The search hops between them: it moves a few axes to the
places where one would help most, descends again, and keeps the result if it is not much worse.
"""

import numpy as np

from .. import progress
from ..errors import InputError
from ..tomography.geometry import common_plane
from .descent import descend
from .harmonics import HarmonicTable
from .request import Coordinates, Draft, Request
from .score import half_ranges

_EFFORT = 5e11  # operations, by the rough count below, that the default search may take
_HEAVIEST = 2e11  # operations for one evaluation


class ErrorScale:
    def __init__(self, j: float, k_max: int, coordinates: Coordinates) -> None:
        stride = 2 if coordinates.plane else 1
        self._table = HarmonicTable({k: range(k % stride, k + 1, stride) for k in range(1, k_max + 1)})
        self._gamma_squared, self._coordinates = half_ranges(j, k_max)[1:] ** 2, coordinates

    def _inverses(self, table: np.ndarray) -> list[np.ndarray]:
        from scipy.linalg.lapack import dpotrf, dtrtri

        inverses = []
        for block in self._table.blocks:
            gram = table[block] @ table[block].T
            gram.flat[:: len(gram) + 1] += 1e-11  # so that a singular layout is merely very bad
            root = dtrtri(dpotrf(gram, overwrite_a=True)[0], overwrite_c=True)[0]
            inverses.append(root @ root.T)
        return inverses

    def __call__(self, x: np.ndarray) -> tuple[float, np.ndarray]:
        """The logarithm of the squared scale, and its gradient."""
        table, by_theta, by_phi = self._table.at(*self._coordinates.angles(x))
        total, pull = 0.0, np.empty_like(table)
        for block, weight, inverse in zip(self._table.blocks, self._gamma_squared, self._inverses(table)):
            total += weight * inverse.trace()
            np.matmul(weight * inverse @ inverse, table[block], out=pull[block])
        slopes = (np.einsum("ra,ra->a", pull, slope) * (-2 / total) for slope in (by_theta, by_phi))
        return float(np.log(total)), self._coordinates.pull_back(x, *slopes)

    def _changes(self, x: np.ndarray, others: np.ndarray, sign: int) -> np.ndarray:
        """What adding (+1) or removing (-1) each of the axes ``others`` would change, by Sherman-Morrison."""
        own, table = (self._table.at(*self._coordinates.angles(axes))[0] for axes in (x, others))
        change = np.zeros(table.shape[1])
        for block, weight, inverse in zip(self._table.blocks, self._gamma_squared, self._inverses(own)):
            solved = inverse @ table[block]
            change += (
                weight * np.sum(solved**2, axis=0) / np.maximum(1 + sign * np.sum(solved * table[block], axis=0), 1e-9)
            )
        return change[self._coordinates.fixed :]

    def hop(self, x: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        free = self._coordinates.free
        moved = x.reshape(-1, free).copy()
        for _ in range(rng.integers(1, 3)):
            places = [self._coordinates.start(1.0) for _ in range(4)]
            gains = np.concatenate([self._changes(moved.ravel(), place, 1) for place in places])
            losses = self._changes(moved.ravel(), moved.ravel(), -1)
            idle, useful = rng.choice(np.argsort(losses)[: free // 4 + 1]), rng.choice(np.argsort(-gains)[:6])
            moved[:, idle] = places[useful // free].reshape(-1, free)[:, useful % free]
        return moved.ravel()


def _search(objective: ErrorScale, coordinates: Coordinates, request: Request, evaluations: int) -> np.ndarray:
    starts = request.starts or int(np.clip(evaluations // 4000, 1, 6))
    share, tolerance = evaluations // 4, 3e-7
    with progress.task("Optimising the axes", evaluations + share) as advance:
        minima = []
        for _ in range(starts):
            minima.append(
                descend(objective, coordinates.start(0.5), max(share // starts, min(evaluations, 600)), tolerance)
            )
            advance(minima[-1][2])
        value, x, _ = min(minima, key=lambda minimum: minimum[0])
        best, spent = (value, x), sum(minimum[2] for minimum in minima)
        while spent < evaluations and coordinates.free:
            new_value, new_x, used = descend(objective, objective.hop(x, request.rng), 1000, tolerance)
            if new_value < value + 1e-3 * request.rng.exponential():
                value, x = new_value, new_x
            best, spent = min(best, (value, x), key=lambda pair: pair[0]), spent + used + 10
            advance(used + 10, status=f"error scale {np.exp(best[0] / 2):.6f}")
        return descend(objective, best[1], min(share, 2000), 1e-13)[1]


def design_error_scale(request: Request) -> Draft:
    only_given = request.axes == len(request.measured[0])
    plane = common_plane(request.measured[0]) if only_given else request.apparatus.circle
    k_max = round(2 * request.j) if request.k_max is None else request.k_max
    axes = request.axes or len(request.measured[0]) + 3 * (k_max + 1)
    if axes < (needed := k_max + 1 if plane else 2 * k_max + 1):
        raise InputError(
            f"Degree {k_max} needs at least {needed} axes, and there are {axes}. Add more, or set k_max to "
            f"{axes - 1 if plane else (axes - 1) // 2}."
        )
    coordinates = Coordinates(request, axes, plane)
    if plane and not coordinates.fixed:
        note = "In a plane equal spacing is optimal, since the score is convex and has no preferred angle."
        return Draft(
            coordinates.vectors(coordinates.start(0)),
            np.ones(axes),
            np.ones(axes),
            [note],
            ("fbp-plane", {"k_max": k_max}),
        )
    cost = (4 * axes + 4 * k_max) * k_max**3 + 200 * axes * (k_max + 5) ** 2 + 1e5 * (k_max + 10)
    if cost > _HEAVIEST:
        raise InputError(
            f"Optimising {axes} axes through degree {k_max} would take days. Set k_max to 200 or less, or use a "
            "plane, or the objective 'state' or 'squeezing'."
        )
    evaluations = int(np.clip(_EFFORT / cost, 40, 4 * coordinates.free**2 + 40))
    x = _search(ErrorScale(request.j, k_max, coordinates), coordinates, request, evaluations)
    options = {"k_max": k_max, "partial": True} if plane else {"k_max": k_max}
    return Draft(coordinates.vectors(x), None, np.ones(axes), [], ("direct", options))
