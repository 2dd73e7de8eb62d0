"""The moments of a state that is unchanged by turns about z: a mean spin along z, and the same variance all around."""

from dataclasses import dataclass

import numpy as np

from spintomo.tomography.determination import lies_in, span_of

from .fit import Fitted, MomentFit
from .tensors import pack

_SYMMETRIC_MEANS = np.array([[0.0], [0.0], [1.0]])
_SYMMETRIC_SPREADS = np.column_stack([pack(np.diag([1.0, 1.0, 0.0])) / np.sqrt(2), pack(np.diag([0.0, 0.0, 1.0]))])
_UNSEEN = 1e-4  # part of a unit vector that is only the rounding of saved angles
_FALSE_ALARM = 1e-3  # for overruling the user
_ROUNDING = 1e-6  # of j, for infinite data


def phase_averaged(packed: np.ndarray) -> np.ndarray:
    """Packed tensors [..., 6], averaged over all turns about z."""
    return packed @ _SYMMETRIC_SPREADS @ _SYMMETRIC_SPREADS.T


def _covariance_within_the_basis(fitted: Fitted) -> np.ndarray:
    """With what outcomes that did not show could add."""
    one_shot = fitted.basis.T @ fitted.one_shot
    return fitted.basis.T @ fitted.covariance @ fitted.basis + one_shot @ one_shot.T


def _onto_symmetric(fitted: Fitted, symmetric: np.ndarray, weight: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The map from the fitted parameters to the symmetric ones that suit them best, and what is then known.

    ``weight`` is the information that the axes have on the parameters.
    """
    seen = fitted.basis @ fitted.basis.T @ symmetric
    sizes, directions = np.linalg.eigh(seen.T @ seen)
    is_seen = sizes > _UNSEEN**2
    free = symmetric @ directions[:, is_seen]
    to_symmetric = free @ np.linalg.solve(free.T @ weight @ free, free.T @ weight)
    unknown = symmetric @ directions[:, ~is_seen]
    return to_symmetric, span_of(np.eye(len(symmetric)) - unknown @ unknown.T)


@dataclass(frozen=True, eq=False)
class PhaseAverage:
    """The maps from a fit's mean and spread to those of a phase-symmetric state, and the spans of what is known."""

    of_the_mean: np.ndarray
    of_the_spread: np.ndarray
    mean_basis: np.ndarray
    second_basis: np.ndarray

    @classmethod
    def of(cls, fit: MomentFit) -> "PhaseAverage":
        def information(fitted: Fitted, design: np.ndarray, weight: np.ndarray) -> np.ndarray:
            within = design @ fitted.basis @ fitted.basis.T
            return within.T @ ((fit.axes.count * weight)[:, None] * within)

        on_the_mean = information(fit.mean, fit.rows.geometry.first, 1 / fit.variance)
        on_the_spread = information(fit.spread, fit.rows.second, 1 / fit.variance**2)
        of_the_mean, mean_basis = _onto_symmetric(fit.mean, _SYMMETRIC_MEANS, on_the_mean)
        of_the_spread, second_basis = _onto_symmetric(fit.spread, _SYMMETRIC_SPREADS, on_the_spread)
        return cls(of_the_mean, of_the_spread, mean_basis, second_basis)


def _differs_significantly(fitted: Fitted, to_symmetric: np.ndarray, fit: MomentFit) -> bool:
    """Wald's test of the part of the parameters that a phase-symmetric state lacks."""
    from scipy.special import chdtrc

    to_the_rest = fitted.basis.T @ (np.eye(len(to_symmetric)) - to_symmetric) @ fitted.basis
    directions, sizes, _ = np.linalg.svd(to_the_rest)
    to_the_rest = directions[:, sizes > 1 / 2].T @ to_the_rest  # a projection has no singular value between 0 and 1
    rest = to_the_rest @ fitted.basis.T @ fitted.value
    if fit.shots.infinite or not rest.size:
        return bool(np.any(np.abs(rest) > _ROUNDING * fit.j))
    covariance = to_the_rest @ _covariance_within_the_basis(fitted) @ to_the_rest.T
    return bool(chdtrc(rest.size, rest @ np.linalg.solve(covariance, rest)) < _FALSE_ALARM / 2)


def depends_on_the_phase(fit: MomentFit) -> bool:
    """Whether the means or the variances show that the state is not phase-symmetric."""
    average = PhaseAverage.of(fit)
    if fit.premises.direction is not None and not lies_in(_SYMMETRIC_MEANS, fit.premises.direction):
        return True
    return _differs_significantly(fit.mean, average.of_the_mean, fit) or _differs_significantly(
        fit.spread, average.of_the_spread, fit
    )
