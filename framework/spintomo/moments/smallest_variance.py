"""The axis across the mean spin along which a fitted variance is smallest."""

import numpy as np

from spintomo.model.atom_numbers import find_outliers
from spintomo.model.values import angles, tangents, unit_vectors
from spintomo.support.errors import InputError
from spintomo.support.wording import counted

from .fit import MomentFit, outer, pack, unpack

_ACROSS = 0.15  # sine of the tilt up to which an axis counts as across the mean spin: 0.1 dB
_CLEAR_GAP = 3  # standard errors between two variances
_SIGNIFICANT_CHI_SQUARED = 31.8  # of three components; as rare as five standard errors of one


def _perpendiculars(direction: np.ndarray) -> np.ndarray:
    return np.array(tangents(*angles(direction)))


def has_a_mean_spin(fit: MomentFit) -> bool:
    """Whether the mean spin differs from zero, by the χ² of its independent components."""
    if np.linalg.norm(fit.mean.value) < 1e-6 * fit.j:
        return False
    if fit.shots.infinite:
        return True
    _, directions = np.linalg.eigh(fit.mean.covariance)
    errors = np.array([fit.mean.error(direction) for direction in directions.T])
    components = fit.mean.value @ directions
    measured = errors > 1e-9 * errors.max()
    return bool(np.sum((components[measured] / errors[measured]) ** 2) > _SIGNIFICANT_CHI_SQUARED)


def as_scanned(axis: np.ndarray, fit: MomentFit) -> tuple[float, float]:
    """theta and phi of the axis or of its opposite: in a scan, whichever lies among the scanned angles."""
    theta, phi = angles(axis * (1 if axis @ [1, 1e-9, 1e-12] > 0 else -1))
    if fit.plane is None:
        return float(theta), float(phi)
    overlaps = fit.axes.vectors @ unit_vectors(theta, phi)
    if -overlaps.min() > overlaps.max() + 1e-9:
        theta, phi, overlaps = np.pi - theta, phi + np.pi, -overlaps
    nearest_phi = fit.axes.phi[np.argmax(overlaps)]
    return float(theta), float(phi + 2 * np.pi * np.rint((nearest_phi - phi) / (2 * np.pi)))


def search_space(fit: MomentFit, given: np.ndarray | None) -> tuple[np.ndarray, list[str]]:
    """Orthonormal rows that span the directions known, or taken, to be across the mean spin."""
    mean, seen = fit.mean.value, fit.mean.basis.T
    if fit.plane is not None and len(seen) > 1:
        seen = fit.plane.frame[:2]
        mean = (given if given is not None and given.size == 3 else mean) @ seen.T @ seen
    elif given is not None and given.size == 3:
        return _perpendiculars(given), []
    if len(seen) == 3:
        if has_a_mean_spin(fit):
            return _perpendiculars(mean), []
        return np.eye(3), [
            "There is no significant mean spin: this is the smallest variance in any direction, not squeezing."
        ]
    length = fit.j if given is None else np.linalg.norm(given)
    if np.linalg.norm(mean) < _ACROSS * length or not (has_a_mean_spin(fit) or (given is not None and given.size == 3)):
        return seen, ["The axes see no large mean spin, and are taken to lie across it."]
    if len(seen) == 1:
        raise InputError("The only axis has a large mean spin along it. Squeezing needs axes across the mean spin.")
    across = np.cross(np.cross(*seen), mean)
    note = "The mean spin has a part in the plane of the axes, so only one direction across it is measured."
    return across[None] / np.linalg.norm(across), [note + " The smallest variance may be lower."]


def _measured_within(fit: MomentFit, space: np.ndarray) -> np.ndarray:
    vectors = fit.axes.vectors
    return vectors[np.sum((vectors @ space.T) ** 2, axis=1) > 1 - _ACROSS**2]


def smallest_within(fit: MomentFit, space: np.ndarray, notes: list[str]) -> tuple[np.ndarray, float, float | None]:
    """The axis of the smallest variance within ``space``, that variance, and the error of the angle."""
    spread = fit.spread
    if not all(spread.determines(pack(np.outer(a, b))) for a in space for b in space):
        vectors = _measured_within(fit, space)
        if not len(vectors):
            raise InputError(
                "The variance across the mean spin is undetermined: no axis lies across it, and the axes are "
                "too few to infer it. Measure three axes across the mean spin, or six in general position."
            )
        notes.append("The axes are too few to find the best angle: this is the best of those measured.")
        variances = pack(outer(vectors, vectors)) @ spread.value
        return vectors[np.argmin(variances)], float(variances.min()), None
    values, turn = np.linalg.eigh(space @ unpack(spread.value) @ space.T)
    axes = turn.T @ space
    if len(axes) == 1:
        return axes[0], values[0], None
    # Noise in the off-diagonal element pushes the eigenvalues apart; take that back.
    half_gap, mixing = (values[1] - values[0]) / 2, spread.error(pack(np.outer(axes[0], axes[1])))
    if half_gap < _CLEAR_GAP * mixing:
        notes.append("The variance hardly depends on the angle, so the axis is poorly defined.")
    variance = values[0] + half_gap - np.sqrt(max(half_gap**2 - mixing**2, 0))
    return axes[0], variance, float(np.arctan2(mixing, 2 * half_gap))


def error_of_choosing(fit: MomentFit, space: np.ndarray) -> float:
    """Where the variance hardly depends on the angle, the smallest may be low by as much as it is below the rest."""
    spread = fit.spread
    if len(space) < 2 or fit.shots.infinite:
        return 0.0
    if all(spread.determines(pack(np.outer(a, b))) for a in space for b in space):
        _, turn = np.linalg.eigh(space @ unpack(spread.value) @ space.T)
        candidates = turn.T @ space
    else:
        candidates = _measured_within(fit, space)
    squares = pack(outer(candidates, candidates))
    order = np.argsort(squares @ spread.value)
    if order.size < 2:
        return 0.0
    half_difference = (squares[order[1]] - squares[order[0]]) / 2
    half_gap = float(half_difference @ spread.value)
    return half_gap if half_gap < _CLEAR_GAP * spread.error(half_difference) else 0.0


def note_on_failed_shots(fit: MomentFit) -> str | None:
    outliers = find_outliers(fit.shots)
    if not outliers.rows.size:
        return None
    far = counted(fit.shots.count[outliers.rows].sum(), "shot")
    return f"The squeezing counts {far} with an atom number far from the rest. Compare with {outliers.remedy}."


def widened_error(fit: MomentFit, direction: np.ndarray, notes: list[str]) -> float:
    """The standard error, widened by Student's t where a few outlying shots carry most of it.

    A heavy-tailed sample that misses its tail gives a small variance and a small error together.
    """
    from scipy.special import stdtrit

    influence = (direction @ fit.spread.basis @ fit.variances.gain)[fit.axes.of_row] * fit.variances.residual
    second, fourth = (np.sum(fit.shots.count * influence**power) for power in (2, 4))
    dof = max(4.0, 2 * second**2 / fourth) if fourth > 0 else 1e9
    failed_shots = note_on_failed_shots(fit)
    if failed_shots:
        notes.append(failed_shots)
    elif dof < 12 and fit.shots.is_counted:
        notes.append("A few outlying shots carry the variance, so its error is rough. Take more shots near this axis.")
    return float(fit.spread.error(direction) * stdtrit(dof, 0.975) / stdtrit(1e9, 0.975))
