"""The equations that make backprojection exact through a degree K, and how they are solved.

The weighted axes must average every even harmonic of degree 2 to 2K to zero; in a plane, every
exp(2 i n phi) for n = 1 to K. That is linear in the weights. With the angles it is solved by Levenberg-Marquardt.
"""

import numpy as np

from spintomo.model.values import angles
from spintomo.support.limits import require_memory
from spintomo.support.notes import LOWER_K_MAX
from spintomo.tomography.geometry import Plane

from .coordinates import Coordinates
from .descent import normalised_weights
from .harmonics import HarmonicTable, WithSlopes

_BYTES_PER_ENTRY = 100.0  # of the table; about a dozen arrays of its size are held at once

# Solving for the weights alone.
_NORMALISATION_WEIGHT = 10.0  # of the equation "the weights add up to one", against conditions of size one
_RANK_CUTOFF = 1e-10  # singular values below this share of the largest are rounding
_ITERATIONS_PER_AXIS = 50  # of non-negative least squares; SciPy's 3 are too few for degenerate systems
_MOST_ITERATIONS = 10**6  # in effect no limit, where a solution is known to exist
_EXACT_WEIGHTS = 1e-11  # the residual up to which given axes count as exact

# Levenberg-Marquardt.
_SOLVED = 2e-14  # a residual of a hundred rounding errors
_ROUNDING_FLOOR = 30 * _SOLVED  # below it, a step that fails is put down to rounding
_FIRST_DAMPING = 0.1
_RELAXATION = 2  # divides the damping after a step that helped
_TIGHTENING = 4  # multiplies it after one that did not
_LEAST_DAMPING = 1e-14  # of the mean diagonal, so that Cholesky never meets a singular matrix
_STALL_STEPS = 30  # a search has stalled if this many steps ...
_STALL_RATIO = 0.8  # ... leave this share of the residual
_LOG_WEIGHT_UNIT = 0.5  # the change of a weight's logarithm that counts as much as moving an axis by one spacing


class Conditions:
    """The ``count`` harmonics that must average to zero, each scaled to an rms of about one."""

    def __init__(self, k_max: int, plane: Plane | None) -> None:
        self.k_max = k_max
        self.plane = plane
        self._table: HarmonicTable | None = None
        if plane:
            self.count = 2 * k_max
        else:
            self._table = HarmonicTable({k: range(k + 1) for k in range(2, 2 * k_max + 1, 2)})
            self.count = len(self._table)

    def at(self, theta: np.ndarray, phi: np.ndarray) -> WithSlopes:
        """Their values [harmonic, axis] and derivatives, at angles in the frame of the plane."""
        require_memory(_BYTES_PER_ENTRY * self.count * theta.size, "Finding these weights", LOWER_K_MAX)
        if self._table is None:
            return self._in_plane(phi)
        scale = np.sqrt(2 * self._table.degrees + 1)[:, None]
        values, by_theta, by_phi = self._table.at(theta, phi)
        return WithSlopes(values * scale, by_theta * scale, by_phi * scale)

    def _in_plane(self, phi: np.ndarray) -> WithSlopes:
        orders = 2 * np.arange(1, self.k_max + 1)[:, None]
        cos = np.cos(orders * phi)
        sin = np.sin(orders * phi)
        return WithSlopes(
            values=np.vstack([cos, sin]),
            by_theta=np.zeros((self.count, phi.size)),
            by_phi=np.vstack([-orders * sin, orders * cos]),
        )

    def along(self, vectors: np.ndarray) -> np.ndarray:
        """Their values [harmonic, axis], on axes in the lab's frame."""
        frame = (self.plane or Plane()).frame
        return self.at(*angles(vectors @ frame.T)).values


def _with_normalisation(table: np.ndarray, emphasis: float) -> tuple[np.ndarray, np.ndarray]:
    """The matrix and the right side of: table @ weights = 0, and the weights add up to one."""
    conditions, axes = table.shape
    return np.vstack([table, np.full(axes, emphasis)]), np.append(np.zeros(conditions), emphasis)


def best_weights(conditions: Conditions, vectors: np.ndarray) -> tuple[np.ndarray, bool]:
    """The non-negative weights that alias least, the most even such ones, and whether they are exact."""
    from scipy.optimize import nnls

    table = conditions.along(vectors)
    system, target = _with_normalisation(table, _NORMALISATION_WEIGHT)
    weights, *_ = np.linalg.lstsq(system, target, rcond=_RANK_CUTOFF)
    if weights.min() < 0:
        weights, _ = nnls(system, target, maxiter=_ITERATIONS_PER_AXIS * len(vectors))
    is_exact = bool(np.linalg.norm(table @ weights) < _EXACT_WEIGHTS)
    return weights / weights.sum(), is_exact


def sparse_weights(conditions: Conditions, vectors: np.ndarray) -> np.ndarray:
    """Exact weights, if there are any, of which no more are positive than there are equations."""
    from scipy.optimize import nnls

    system, target = _with_normalisation(conditions.along(vectors), 1.0)
    weights, _ = nnls(system, target, maxiter=_MOST_ITERATIONS)
    return weights


def _residual_and_jacobian(
    conditions: Conditions, coordinates: Coordinates, x: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    weights = normalised_weights(x[coordinates.size :])
    table, by_theta, by_phi = conditions.at(*coordinates.angles(x))
    residual = table @ weights
    by_angle = coordinates.pull_back(x, by_theta * weights, by_phi * weights)
    by_log_weight = (table - residual[:, None]) * weights
    return residual, np.hstack([by_angle, by_log_weight])


def _step_units(coordinates: Coordinates) -> np.ndarray:
    """An angle counts in units of the spacing, so that a step moves the axes and changes the weights alike."""
    spacing = 1 / coordinates.axes if coordinates.plane else 1 / np.sqrt(coordinates.axes)
    return np.append(np.full(coordinates.size, spacing), np.full(coordinates.axes, _LOG_WEIGHT_UNIT))


def _damped_step(jacobian: np.ndarray, residual: np.ndarray, damping: float) -> np.ndarray:
    """J^T (J J^T + damping)^-1 residual: with little damping, the shortest step that would cancel the residual."""
    from scipy.linalg import cho_factor, cho_solve

    normal = jacobian @ jacobian.T
    normal[np.diag_indices_from(normal)] += damping + _LEAST_DAMPING * normal.trace() / len(normal)
    return cho_solve(cho_factor(normal, check_finite=False), residual) @ jacobian


def solve(conditions: Conditions, coordinates: Coordinates, x: np.ndarray, steps: int) -> tuple[np.ndarray | None, int]:
    """A solution near x, or None if the residual stalls, and the steps taken.

    x holds the free angles and then the logarithms of the weights.
    """
    units = _step_units(coordinates)
    damping = _FIRST_DAMPING
    residual, jacobian = _residual_and_jacobian(conditions, coordinates, x)
    sizes = [float(np.linalg.norm(residual))]
    for step in range(steps):
        size = sizes[-1]
        if size < _SOLVED:
            return x, step
        if step > _STALL_STEPS and size > _STALL_RATIO * sizes[-_STALL_STEPS]:
            break
        # The damping shrinks with the residual, which keeps the convergence quadratic.
        trial = x - units * _damped_step(jacobian * units, residual, damping * size / np.sqrt(coordinates.axes))
        trial_residual, trial_jacobian = _residual_and_jacobian(conditions, coordinates, trial)
        if np.linalg.norm(trial_residual) < size:
            x = trial
            residual = trial_residual
            jacobian = trial_jacobian
            damping /= _RELAXATION
        elif size < _ROUNDING_FLOOR:
            return x, step
        else:
            damping *= _TIGHTENING
        sizes.append(float(np.linalg.norm(residual)))
    return None, len(sizes)
