"""The axis across the mean spin along which a fitted variance is smallest."""

import numpy as np

from spintomo.model.atom_numbers import find_outliers
from spintomo.model.values import angles, tangents, unit_vectors
from spintomo.support.errors import InputError
from spintomo.support.wording import counted

from .fit import MomentFit, outer, pack, unpack

_ACROSS = 0.15  # sine of the tilt up to which an axis counts as across the mean spin: 0.1 dB
_ROUNDING = 1e-9  # of a unit vector
_FEWEST_DOF = 4.0
_ROUGH_DOF = 12  # below it, a few shots carry the error
_GAUSSIAN_DOF = 1e9  # Student's t is then a Gaussian
_MOVES = 1e-3  # share of the error of an axis, below which an angle counts as fixed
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


def _front_end(axis: np.ndarray) -> np.ndarray:
    """The end of an axis with a positive x; across x, with a positive y; and else with a positive z."""
    deciding_component = next(component for component in axis if abs(component) > _ROUNDING)
    return axis if deciding_component > 0 else -axis


def as_scanned(axis: np.ndarray, fit: MomentFit) -> tuple[float, float]:
    """theta and phi of the axis or of its opposite: in a scan, whichever lies among the scanned angles."""
    theta, phi = angles(_front_end(axis))
    if fit.plane is None:
        return float(theta), float(phi)
    overlaps = fit.axes.vectors @ unit_vectors(theta, phi)
    is_nearer_to_the_opposite = -overlaps.min() > overlaps.max() + _ROUNDING
    if is_nearer_to_the_opposite:
        theta, phi, overlaps = np.pi - theta, phi + np.pi, -overlaps
    nearest_phi = fit.axes.phi[np.argmax(overlaps)]
    return float(theta), float(phi + 2 * np.pi * np.rint((nearest_phi - phi) / (2 * np.pi)))


def _space_over_the_sphere(fit: MomentFit) -> tuple[np.ndarray, list[str]]:
    if has_a_mean_spin(fit):
        return _perpendiculars(fit.mean.value), []
    note = "There is no significant mean spin: this is the smallest variance in any direction, not squeezing."
    return np.eye(3), [note]


def _space_within(fit: MomentFit, seen: np.ndarray) -> tuple[np.ndarray, list[str]]:
    """For axes that see only the one or two directions ``seen``."""
    premises = fit.premises
    length = premises.mean_spin or fit.j
    mean = fit.mean.value if premises.direction is None else length * premises.direction
    seen_mean = mean @ seen.T @ seen
    is_large = np.linalg.norm(seen_mean) >= _ACROSS * length
    is_real = premises.direction is not None or has_a_mean_spin(fit)
    if not (is_large and is_real):
        return seen, ["No axis shows a large mean spin, so the axes are taken to be perpendicular to it."]
    if len(seen) == 1:
        raise InputError("The only axis has a large mean spin along it. Squeezing needs axes across the mean spin.")
    normal = np.cross(*seen)
    across = np.cross(normal, seen_mean)
    note = (
        "The mean spin has a part in the plane of the axes, so only one direction across it is measured. "
        "The smallest variance may be lower."
    )
    return across[None] / np.linalg.norm(across), [note]


def search_space(fit: MomentFit) -> tuple[np.ndarray, list[str]]:
    """Orthonormal rows that span the directions known, or taken, to be across the mean spin; and notes on them."""
    seen = fit.mean.basis.T
    if fit.plane is not None and len(seen) > 1:
        return _space_within(fit, fit.plane.frame[:2])
    if fit.premises.direction is not None:
        return _perpendiculars(fit.premises.direction), []
    if len(seen) == 3:
        return _space_over_the_sphere(fit)
    return _space_within(fit, seen)


def determines_all_of(fit: MomentFit, space: np.ndarray) -> bool:
    """Whether the axes determine the variance along every direction in it."""
    return all(fit.spread.determines(pack(np.outer(one, other))) for one in space for other in space)


def _measured_within(fit: MomentFit, space: np.ndarray) -> np.ndarray:
    vectors = fit.axes.vectors
    return vectors[np.sum((vectors @ space.T) ** 2, axis=1) > 1 - _ACROSS**2]


def smallest_within(fit: MomentFit, space: np.ndarray, notes: list[str]) -> tuple[np.ndarray, float, float | None]:
    """The axis of the smallest variance within ``space``, that variance, and the error of the angle."""
    spread = fit.spread
    if not determines_all_of(fit, space):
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


def errors_of_the_angles(
    fit: MomentFit, space: np.ndarray, theta: float, phi: float, angle_error: float | None
) -> tuple[float | None, float | None]:
    """The error of the narrow axis turns it toward the next wider one. This is how far that moves theta and phi."""
    if angle_error is None:
        return None, None
    _, turn = np.linalg.eigh(space @ unpack(fit.spread.value) @ space.T)
    next_wider = turn[:, 1] @ space
    along_theta, along_phi = (abs(float(tangent @ next_wider)) for tangent in tangents(theta, phi))
    phi_error = min(angle_error * along_phi / max(abs(np.sin(theta)), _ROUNDING), np.pi)
    theta_error = angle_error * along_theta
    return (theta_error if along_theta > _MOVES else None), (phi_error if along_phi > _MOVES else None)


def error_of_choosing(fit: MomentFit, space: np.ndarray) -> float:
    """Where the variance hardly depends on the angle, the smallest may be low by as much as it is below the rest."""
    spread = fit.spread
    if len(space) < 2 or fit.shots.infinite:
        return 0.0
    if determines_all_of(fit, space):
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
    return f"The squeezing counts {far} with an atom number far from the rest. Compare with " + outliers.remedy + "."


def widened_error(fit: MomentFit, direction: np.ndarray, notes: list[str]) -> float:
    """The standard error, widened by Student's t where a few outlying shots carry most of it.

    A heavy-tailed sample that misses its tail gives a small variance and a small error together.
    """
    from scipy.special import stdtrit

    influence = (direction @ fit.spread.basis @ fit.variances.gain)[fit.axes.of_row] * fit.variances.residual
    second = fit.shots.count @ influence**2
    fourth = fit.shots.count @ influence**4
    dof = max(_FEWEST_DOF, 2 * second**2 / fourth) if fourth > 0 else _GAUSSIAN_DOF
    failed_shots = note_on_failed_shots(fit)
    if failed_shots:
        notes.append(failed_shots)
    elif dof < _ROUGH_DOF and fit.shots.is_counted:
        notes.append(
            "A few outlying shots dominate the variance, so its error bar is only approximate. Take more shots "
            "near this axis."
        )
    return float(fit.spread.error(direction) * stdtrit(dof, 0.975) / stdtrit(_GAUSSIAN_DOF, 0.975))
