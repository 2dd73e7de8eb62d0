"""The axes and shots on which the counted fidelity has the least error.

The search minimises the variance of one shot plus a stiffness times the squared distance between what the
weights measure and the projector on the target. It starts soft, where the axes move freely, and stiffens.
"""

from dataclasses import dataclass

import numpy as np

from spintomo import kernels
from spintomo.model.states.mixture import Mixture
from spintomo.model.values import angles
from spintomo.moments.histograms.projector_weights import MIXED_SHARE, Projector, most_settings, multipole_count
from spintomo.support import budgets, progress
from spintomo.support.errors import InputError
from spintomo.tomography.geometry import Plane, merge_on_sphere

from .coordinates import Coordinates
from .descent import descend, normalised_weights
from .fidelity_error import FidelityError, PlannedFidelity
from .request import DesignRequest, Draft

_SOFTEST = 30.0  # stiffness; a softer search gives up on the target and gathers the axes
_STIFFEST = 1e7  # beyond it rounding shows in the gradient
_STAGES = 3
_FEWEST_STEPS = 4  # of a stage
_MOST_STEPS = 150
_TOLERANCE = 1e-8  # on the logarithm of the variance
_ANGLE_STEP = 1e-5  # of the central differences
_LEAST_SHARE = 1e-9  # of the shots, on an axis that the search has abandoned
_UNNEEDED = 0.02  # of the mean share; an axis with less is dropped
_SAME_AXIS = 0.05  # over the atom number, in radians: far below the finest detail of any state
_SPARE_AXES = 1.3  # times the fewest that determine every state; with no more the search starts badly conditioned
_JITTER = 0.3  # of the spacing, for each further even start
_PHASES = 64  # at which a scan is tried
_WORTH_MORE_AXES = 1.03  # factor by which a layout may be worse than the best, and be taken for its fewer axes
_ROUNDING = 1e-6  # of a unit vector; what the search leaves so near a pole or the equator lies on it
_USELESS_BIAS = 0.4


@dataclass(frozen=True, eq=False)
class _Plan:
    """Axes with the measured ones first, and the shares of the new shots."""

    vectors: np.ndarray
    shares: np.ndarray

    @classmethod
    def even(cls, vectors: np.ndarray) -> "_Plan":
        return cls(vectors, np.full(len(vectors), 1 / len(vectors)))


def _all_shots(request: DesignRequest, shares: np.ndarray) -> np.ndarray:
    return request.taken(shares.size) + (request.shots or 0) * np.maximum(shares, _LEAST_SHARE)


def _ridge(matrix: np.ndarray, wanted: np.ndarray, stiffness: float) -> tuple[np.ndarray, np.ndarray]:
    """The x that minimises |x|^2 + stiffness |wanted - matrix x|^2, and stiffness (wanted - matrix x)."""
    from scipy.linalg import cho_factor, cho_solve

    has_fewer_rows = matrix.shape[0] <= matrix.shape[1]
    gram = matrix @ matrix.T if has_fewer_rows else matrix.T @ matrix
    gram[np.diag_indices_from(gram)] += 1 / stiffness
    factor = cho_factor(gram, overwrite_a=True)
    if has_fewer_rows:
        pull = cho_solve(factor, wanted)
        return pull @ matrix, pull
    solution = cho_solve(factor, wanted @ matrix)
    return solution, stiffness * (wanted - matrix @ solution)


@dataclass(frozen=True, eq=False)
class FidelityObjective:
    """x holds the free angles, then the logarithms of the shares of the new shots."""

    request: DesignRequest
    planned: PlannedFidelity
    coordinates: Coordinates
    stiffness: float

    def _projector(self, x: np.ndarray) -> Projector:
        return self.planned.projector(*angles(self.coordinates.vectors(x)))

    def _by_angles(self, x: np.ndarray, weights: np.ndarray, portions: np.ndarray, pull: np.ndarray) -> np.ndarray:
        """At fixed weights each axis adds its own term, so that one difference serves all axes at once."""
        free = self.coordinates.free

        def terms(moved: np.ndarray) -> np.ndarray:
            projector = self._projector(moved)
            matrix, _ = projector.system
            variances = projector.guess * weights**2 / portions[:, None]
            pulls = (pull @ matrix).reshape(weights.shape) * weights
            return np.sum(variances - 2 * pulls, axis=1)[self.coordinates.fixed :]

        gradient = np.zeros(self.coordinates.size)
        for first in range(0, gradient.size, max(free, 1)):  # every phi, and then every theta
            step = np.zeros(x.size)
            step[first : first + free] = _ANGLE_STEP
            gradient[first : first + free] = (terms(x + step) - terms(x - step)) / (2 * _ANGLE_STEP)
        return gradient

    def __call__(self, x: np.ndarray) -> tuple[float, np.ndarray]:
        """The logarithm of the least variance plus penalty that any weights reach, and its gradient."""
        shares = normalised_weights(x[self.coordinates.size :])
        shots = _all_shots(self.request, shares)
        total = self.request.taken(shots.size).sum() + (self.request.shots or 0)
        portions = shots / total
        projector = self._projector(x)
        matrix, wanted = projector.system
        scale = np.sqrt(portions[:, None] / projector.guess)  # of the weights, so that |solution|^2 is their variance
        solution, pull = _ridge(matrix * scale.ravel(), wanted, self.stiffness)
        value = solution @ solution + pull @ pull / self.stiffness

        # The weights are optimal, so their own change does not enter the gradient.
        solution = solution.reshape(scale.shape)
        by_shares = -np.sum(solution**2, axis=1) / shots * self.request.shots
        by_logarithms = shares * (by_shares - shares @ by_shares)
        by_angles = self._by_angles(x, solution * scale, portions, pull)
        return float(np.log(value)), np.append(by_angles, by_logarithms) / value


def _tidied(plan: _Plan, request: DesignRequest) -> _Plan:
    """Without the new axes that get next to no shots, or that have run into others."""
    keep = plan.shares > _UNNEEDED * plan.shares.mean()
    keep[: request.fixed] = True
    vectors, shares = plan.vectors[keep], plan.shares[keep]
    _, site = merge_on_sphere(vectors, _SAME_AXIS / (2 * request.j))
    _, first_on_site = np.unique(site, return_index=True)
    heir = first_on_site[site]
    heir[: request.fixed] = np.arange(request.fixed)
    remaining = np.unique(heir)
    return _Plan(vectors[remaining], np.bincount(heir, shares)[remaining] / shares.sum())


def _objective_at(
    plan: _Plan, request: DesignRequest, planned: PlannedFidelity, stiffness: float
) -> tuple[FidelityObjective, np.ndarray]:
    """The objective for as many axes as the plan has, and the x that stands for the plan."""
    coordinates = Coordinates(request, len(plan.vectors), request.apparatus.circle)
    x = np.append(coordinates.nearest(plan.vectors[request.fixed :]), np.log(np.maximum(plan.shares, _LEAST_SHARE)))
    return FidelityObjective(request, planned, coordinates, stiffness), x


def _descended(plan: _Plan, request: DesignRequest, planned: PlannedFidelity) -> _Plan:
    # At a stiffness equal to the shots, the objective is their number times a bound on the mean squared error.
    last = np.clip(_all_shots(request, plan.shares).sum(), _SOFTEST, _STIFFEST)
    multipoles = multipole_count(planned.two_j, symmetric=False)
    for stiffness in np.geomspace(_SOFTEST, last, _STAGES):
        affordable = budgets.fidelity_evaluations(multipoles, len(plan.vectors) * planned.cell_count) / _STAGES
        objective, start = _objective_at(plan, request, planned, stiffness)
        x = descend(objective, start, int(np.clip(affordable, _FEWEST_STEPS, _MOST_STEPS)), _TOLERANCE).x
        coordinates = objective.coordinates
        plan = _tidied(_Plan(coordinates.vectors(x), normalised_weights(x[coordinates.size :])), request)
    return plan


def _scan_around(pole: np.ndarray, planned: PlannedFidelity, axes: int) -> np.ndarray:
    """Even axes across ``pole``, at the phase where the parity of the target swings the most."""
    theta, phi = angles(pole)
    across = Plane(float(theta), float(phi)).frame[:2]
    azimuths = np.pi / axes * (np.arange(axes) + np.arange(_PHASES)[:, None] / _PHASES)
    scans = np.stack([np.cos(azimuths), np.sin(azimuths)], axis=-1) @ across
    means = kernels.project(planned.target.values, *angles(scans.reshape(-1, 3)), np.zeros(azimuths.size))
    swings = np.sum(means[:, planned.two_j].reshape(azimuths.shape) ** 2, axis=1)
    return scans[np.argmax(swings)]


def _pole_and_scan(request: DesignRequest, planned: PlannedFidelity, new_axes: int) -> _Plan:
    """What a cat needs, around the best of the target's principal axes. No even start leads to so few axes."""
    moments = planned.target.resized(2).moments(request.j)
    _, principal_axes = np.linalg.eigh(moments.covariance + np.outer(moments.mean, moments.mean))
    plans = []
    for pole in principal_axes.T:
        scan = _scan_around(pole, planned, min(planned.two_j, new_axes - 1))
        vectors = np.vstack([request.measured_axes, pole, scan])
        shares = np.ones(len(vectors))
        shares[request.fixed] = len(scan)
        plans.append(_Plan(vectors, shares / shares.sum()))

    def value(plan: _Plan) -> float:
        objective, x = _objective_at(plan, request, planned, _SOFTEST)
        return objective(x)[0]

    return min(plans, key=value)


def axes_for_any_target(two_j: int) -> int:
    """So many even axes determine the fidelity to every target, with some to spare."""
    return int(np.ceil(_SPARE_AXES * (two_j + 1) * (two_j + 2) / 2))


def _starts(request: DesignRequest, planned: PlannedFidelity) -> list[_Plan]:
    plane = request.apparatus.circle
    allowed = (request.shots or 0) if request.axes is None else request.axes - request.fixed
    affordable = most_settings(planned.two_j, planned.cell_count, symmetric=False) - request.fixed
    if min(allowed, affordable) <= 0 < request.fixed:
        return [_Plan.even(request.measured_axes)]

    starts = []
    if plane is None and min(allowed, affordable) > 1:
        starts.append(_pole_and_scan(request, planned, min(allowed, affordable)))
    even_axes = min(allowed, 2 * (planned.two_j + 1) if plane else axes_for_any_target(planned.two_j))
    if even_axes <= affordable or not starts:
        coordinates = Coordinates(request, request.fixed + max(min(even_axes, affordable), 1), plane)
        for index in range(request.starts or 1):
            starts.append(_Plan.even(coordinates.vectors(coordinates.start(jitter=_JITTER if index else 0.0))))
    return starts


def _error_as_set(plan: _Plan, request: DesignRequest, planned: PlannedFidelity) -> FidelityError:
    """Once the apparatus has rounded the new axes."""
    measured = angles(request.measured_axes)
    new = request.apparatus.settable(plan.vectors[request.fixed :])
    theta, phi = np.hstack([measured, new])
    return planned.error(theta, phi, _all_shots(request, plan.shares), MIXED_SHARE)


def design_fidelity(request: DesignRequest) -> Draft:
    """Axes and shots for the narrowest interval of the fidelity to the expected state."""
    if request.state is None or request.shots is None:
        raise InputError("The objective 'fidelity' needs the target as the state, and the number of shots. Give both.")
    planned = PlannedFidelity(Mixture.from_state(request.state), request.noise)
    starts = _starts(request, planned)
    plans = [_descended(start, request, planned) for start in progress.track(starts, "Optimising the axes")]
    if request.apparatus.step:  # rounding costs few axes more than it costs many
        plans += starts
    judged = [(plan, _error_as_set(plan, request, planned)) for plan in plans]
    narrowest = min(found.half_width for _, found in judged)
    good = [(plan, found) for plan, found in judged if found.half_width <= _WORTH_MORE_AXES * narrowest]
    plan, found = min(good, key=lambda pair: len(pair[0].vectors))

    if found.bias > _USELESS_BIAS:
        raise InputError(
            "No layout was found that determines this fidelity. Allow more axes or shots, lift the limits on the "
            "angles, or lower the noise or the atom number."
        )
    notes = []
    if found.bias > found.error:
        notes.append(f"These axes leave a bias of up to {found.bias:.2g}, so the fidelity may come as a bound.")
    vectors = np.where(np.abs(plan.vectors) < _ROUNDING, 0.0, plan.vectors)
    vectors[: request.fixed] = request.measured_axes
    return Draft(vectors, weight=None, shares=_all_shots(request, plan.shares), notes=notes)
