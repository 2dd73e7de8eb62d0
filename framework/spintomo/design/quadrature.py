"""Axes and positive weights on which backprojection is exact through a degree K.

The weighted axes must average every even harmonic of degree 2 to 2K to zero; in a plane, every
exp(2 i n phi) for n = 1 to K. That is solved by Levenberg-Marquardt, and then axes are taken away
for as long as it can be solved again.
"""

import numpy as np

from .. import progress
from ..api import make_layout
from ..errors import InputError
from ..limits import require_memory
from ..model.values import angles, unit_vectors
from ..tomography.geometry import Plane, common_plane, merge_on_sphere
from .harmonics import HarmonicTable
from .request import Coordinates, Draft, Request

_SOLVED = 2e-14
_HIGHEST = 32  # degree on the sphere up to which the equations are solved; Gauss-Legendre rings serve above
_EFFORT = 6e11  # operations that may go into taking axes away


class Conditions:
    """The harmonics that must average to zero, each scaled to an rms of about one."""

    def __init__(self, k_max: int, plane: Plane | None) -> None:
        self._orders = 2 * np.arange(1, k_max + 1)[:, None]
        self._table = None if plane else HarmonicTable({k: range(k + 1) for k in range(2, 2 * k_max + 1, 2)})
        self.count = 2 * k_max if self._table is None else len(self._table)

    def at(self, theta: np.ndarray, phi: np.ndarray) -> tuple[np.ndarray, ...]:
        """Their values [harmonic, axis], and the derivatives by theta and by phi."""
        require_memory(100.0 * self.count * theta.size, "Finding these weights", "Choose a smaller k_max.")
        if self._table is not None:
            return tuple(part * np.sqrt(2 * self._table.degrees + 1)[:, None] for part in self._table.at(theta, phi))
        cos, sin = np.cos(self._orders * phi), np.sin(self._orders * phi)
        return (
            np.vstack([cos, sin]),
            np.zeros((self.count, phi.size)),
            np.vstack([-self._orders * sin, self._orders * cos]),
        )


def best_weights(vectors: np.ndarray, k_max: int, plane: Plane | None) -> tuple[np.ndarray, bool]:
    """The non-negative weights that alias least, the most even such ones, and whether they are exact."""
    from scipy.optimize import nnls

    table = Conditions(k_max, plane).at(*angles(vectors @ (plane or Plane()).frame.T))[0]
    system, target = np.vstack([table, np.full(len(vectors), 10.0)]), np.append(np.zeros(len(table)), 10.0)
    weights = np.linalg.lstsq(system, target, rcond=1e-10)[0]
    if weights.min() < 0:
        weights = nnls(system, target, maxiter=50 * len(vectors))[0]
    return weights / weights.sum(), bool(np.linalg.norm(table @ weights) < 1e-11)


def _solve(
    conditions: Conditions, coordinates: Coordinates, x: np.ndarray, steps: int
) -> tuple[np.ndarray | None, int]:
    """x holds the free angles and then the logarithms of the weights. None if the residual stalls."""
    from scipy.linalg import cho_factor, cho_solve

    def evaluate(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        weights = np.exp(x[coordinates.size :] - x[coordinates.size :].max())
        weights /= weights.sum()
        table, by_theta, by_phi = conditions.at(*coordinates.angles(x))
        residual = table @ weights
        by_angle = coordinates.pull_back(x, by_theta * weights, by_phi * weights)
        return residual, np.hstack([by_angle, (table - residual[:, None]) * weights])

    # An angle counts in units of the spacing, so that a step moves the axes and changes the weights alike.
    unit = np.append(
        np.full(coordinates.size, 1 / (coordinates.axes if coordinates.plane else np.sqrt(coordinates.axes))),
        np.full(coordinates.axes, 0.5),
    )
    (residual, jacobian), damping = evaluate(x), 0.1
    sizes = [np.linalg.norm(residual)]
    for step in range(steps):
        if sizes[-1] < _SOLVED:
            return x, step
        if step > 30 and sizes[-1] > 0.8 * sizes[-30]:
            break
        scaled = jacobian * unit
        normal = scaled @ scaled.T
        normal.flat[:: len(normal) + 1] += damping * sizes[-1] / np.sqrt(
            coordinates.axes
        ) + 1e-14 * normal.trace() / len(normal)
        trial = x - unit * (cho_solve(cho_factor(normal, check_finite=False), residual) @ scaled)
        new_residual, new_jacobian = evaluate(trial)
        if np.linalg.norm(new_residual) < sizes[-1]:
            x, residual, jacobian, damping = trial, new_residual, new_jacobian, damping / 2
        elif sizes[-1] < 30 * _SOLVED:  # the floor that rounding sets
            return x, step
        else:
            damping *= 4
        sizes.append(np.linalg.norm(residual))
    return None, len(sizes)


def _from_scratch(
    conditions: Conditions, request: Request, axes: int, plane: Plane | None
) -> tuple[Coordinates, np.ndarray | None]:
    coordinates, x = Coordinates(request, axes, plane), None
    for attempt in range(request.starts or (12 if axes < 100 else 3)):
        if x is None:
            start = np.append(coordinates.start(0.25 * (attempt > 0)), np.zeros(axes))
            x = _solve(conditions, coordinates, start, 400)[0]
    return coordinates, x


def _thin_out(
    conditions: Conditions, request: Request, coordinates: Coordinates, x: np.ndarray, fewest: int
) -> tuple[Coordinates, np.ndarray]:
    """Drop one of the lightest axes and solve again, until that fails a few times or the effort is spent."""
    steps, failures = _EFFORT / (conditions.count**3 + 3e7), 0
    with progress.task("Taking axes away", coordinates.axes - fewest) as advance:
        while steps > 0 and failures < min(6, coordinates.free) and coordinates.axes > fewest:
            lightest = np.argsort(x[-coordinates.free :])[failures]
            dropped = [*range(lightest, coordinates.size, coordinates.free), x.size - coordinates.free + lightest]
            smaller = Coordinates(request, coordinates.axes - 1, coordinates.plane)
            solved, used = _solve(conditions, smaller, np.delete(x, dropped), 200)
            steps -= used
            if solved is None:
                failures += 1
            else:
                coordinates, x, failures = smaller, solved, 0
                advance(status=f"{coordinates.axes} axes")
    return coordinates, x


def _check_reach(request: Request, k_max: int) -> None:
    """Exact weights integrate even polynomials in cos(theta), so they must reach as far as Gauss's nodes."""
    apparatus = request.apparatus
    if apparatus.limits_theta and apparatus.measured is None:
        heights = np.abs(np.cos(np.linspace(apparatus.theta_min, apparatus.theta_max, 2001)))
        needed, enough = (np.abs(np.polynomial.legendre.leggauss(n)[0]) for n in ((k_max + 1) // 2 * 2, k_max + 1))
        if heights.max() < needed.max() or heights.min() > needed.min():
            low, high = np.degrees(np.arccos([enough.max(), enough.min()]))
            raise InputError(
                f"No positive weights are exact through degree {k_max} within this range of polar angles. "
                f"Allow {low - 0.05:.1f}° to {min(high + 0.05, 90):.1f}°, or lower k_max."
            )


def _on_the_grid(
    request: Request, k_max: int, plane: Plane | None, conditions: Conditions
) -> tuple[np.ndarray, np.ndarray]:
    """With a fixed step only the weights are free, and non-negative least squares picks the axes."""
    if plane and not len(request.measured[0]):
        slots = round(np.pi / request.apparatus.step)
        counts = [n for n in range(k_max + 1, slots + 1) if slots % n == 0]
    count = counts[0] if plane and not len(request.measured[0]) and counts else 5 * conditions.count
    spread = Coordinates(request, len(request.measured[0]) + count, plane)
    settings = unit_vectors(*request.apparatus.settable(spread.vectors(spread.start(0))[spread.fixed :]))
    candidates = merge_on_sphere(np.concatenate([request.measured[0], settings]))[0]
    weights, is_exact = best_weights(candidates, k_max, plane)
    if is_exact and len(candidates) > conditions.count + 1:
        from scipy.optimize import nnls

        table = conditions.at(*angles(candidates @ (plane or Plane()).frame.T))[0]
        weights = nnls(np.vstack([table, np.ones(len(candidates))]), np.append(np.zeros(len(table)), 1), maxiter=10**6)[
            0
        ]
    keep = (weights > 0) | (np.arange(len(candidates)) < spread.fixed)
    if not is_exact:
        finest = np.degrees(np.pi / (k_max + 1) / (1 if plane else 2))
        raise InputError(
            f"No exact layout of degree {k_max} was found on this grid. Use a step of {finest:.2g}° or less."
        )
    if request.axes and keep.sum() > request.axes:
        raise InputError(f"On this grid, degree {k_max} takes {keep.sum()} axes. Allow as many, or leave out the step.")
    return candidates[keep], weights[keep]


def _free_axes(
    request: Request, k_max: int, plane: Plane | None, conditions: Conditions
) -> tuple[np.ndarray, np.ndarray]:
    fixed = len(request.measured[0])
    if plane and not fixed and (request.axes or np.inf) > k_max:
        equal = Coordinates(request, request.axes or k_max + 1, plane)
        return equal.vectors(equal.start(0)), np.ones(equal.axes)
    # Each axis brings three unknowns, or two in a plane; a measured one brings only its weight.
    fewest = max(fixed + 1, k_max + 1 if plane else int(np.ceil((conditions.count + 1 + 2 * fixed) / 3)))
    ample = int(1.06 * fewest) + 2
    axes, x = request.axes or ample, None
    with progress.task("Solving for exact axes"):
        while x is None and fewest <= axes <= (request.axes or 3 * ample):
            coordinates, x = _from_scratch(conditions, request, axes, plane)
            axes += axes // 10 + 1
        if x is None and request.axes and fewest <= request.axes < ample:  # tight counts are easier to reach from above
            coordinates, x = _from_scratch(conditions, request, ample, plane)
    if x is not None and coordinates.axes != request.axes:
        coordinates, x = _thin_out(conditions, request, coordinates, x, request.axes or fewest)
    if x is None or coordinates.axes > (request.axes or np.inf):
        remedy = f"about {ample} axes or more" if x is None else f"{coordinates.axes} axes"
        raise InputError(
            f"No layout of {request.axes or 'a reasonable number of'} axes was found that is exact through degree "
            f"{k_max}. Allow {remedy}, or lower k_max."
        )
    return coordinates.vectors(x), np.exp(x[coordinates.size :])


def design_exact(request: Request) -> Draft:
    k_max = round(2 * request.j) if request.k_max is None else request.k_max
    measured, plane, notes = request.measured[0], request.apparatus.circle, []
    if request.axes == len(measured):
        plane = common_plane(measured)
        vectors, (weights, is_exact) = measured, best_weights(measured, k_max, plane)
        notes = [] if is_exact else [f"No weights make these axes exact through degree {k_max}; these alias least."]
    elif plane is None and k_max > _HIGHEST:
        if request.axes or len(measured) or request.apparatus.step or request.apparatus.limits_theta or k_max > 300:
            raise InputError(
                f"Exact layouts over the sphere are optimised through degree {_HIGHEST}, and are unconstrained rings "
                f"of (k_max + 1)^2 axes through 300; k_max is {k_max}. Lower it, or use a plane."
            )
        rings = make_layout("gauss-legendre", degree=k_max)
        vectors, weights = rings.vectors, np.asarray(rings.weight)
        notes = [
            f"Above degree {_HIGHEST} the axes are Gauss-Legendre rings, half as many again as the fewest possible."
        ]
    else:
        if plane is None:
            _check_reach(request, k_max)
        solver = _on_the_grid if request.apparatus.step else _free_axes
        vectors, weights = solver(request, k_max, plane, Conditions(k_max, plane))
    return Draft(vectors, weights, weights, notes, ("fbp-plane" if plane else "fbp", {"k_max": k_max}))
