"""Spin squeezing, straight from the shots."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .. import kernels
from ..errors import InputError
from ..model.atom_numbers import find_outliers
from ..model.noise import Noise
from ..model.shots import Shots
from ..model.values import angles, expect, real_array, tangents, unit_vectors
from ..wording import counted
from .entanglement import entanglement_depth
from .fit import MomentFit, fit_moments, outer, pack, unpack

_ACROSS = 0.15  # sine of the tilt up to which an axis counts as across the mean spin: 0.1 dB
_SIGNIFICANT_CHI_SQUARED = 31.8  # of three components; as rare as five standard errors of one
_DB = 10 / np.log(10)


@dataclass(frozen=True, repr=False)
class Squeezing:
    """The smallest variance across the mean spin, with the stated noise removed. Errors are standard errors.

    db: that variance relative to the coherent state's <j>/2, in decibels.
    theta, phi: its axis; ``angle_error`` is None where the axis was not fitted.
    wineland_db: 2 <j> variance / |<J>|^2 in decibels; None unless the mean spin is known.
    depth: the atoms that must be entangled, with the variance and the mean spin each two standard
        errors worse than measured; None unless the mean spin is known, and for infinite data.
    """

    db: float
    db_error: float
    theta: float
    phi: float
    angle_error: float | None
    variance: float
    variance_error: float
    j: float
    mean_spin: float | None
    mean_spin_error: float | None
    wineland_db: float | None
    wineland_db_error: float | None
    depth: int | None
    notes: tuple[str, ...]

    def __repr__(self) -> str:
        lines = [
            f"Squeezing({self.db:+.2f} ± {self.db_error:.2f} dB, variance {self.variance:.4g} ± "
            f"{self.variance_error:.2g}, at theta = {np.degrees(self.theta):.2f}°, phi = {np.degrees(self.phi):.2f}°)"
        ]
        if self.wineland_db is not None:
            lines.append(f"Wineland parameter {self.wineland_db:+.2f} ± {self.wineland_db_error:.2f} dB.")
        if self.depth is not None:
            lines.append(f"Entanglement depth at least {self.depth}.")
        return "\n  ".join([*lines, *self.notes])


def _perpendiculars(direction: np.ndarray) -> np.ndarray:
    return np.array(tangents(*angles(direction)))


def _is_significant(fit: MomentFit) -> bool:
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


def _as_scanned(axis: np.ndarray, fit: MomentFit) -> tuple[float, float]:
    """theta and phi of the axis or of its opposite: in a scan, whichever lies among the scanned angles."""
    theta, phi = angles(axis * (1 if axis @ [1, 1e-9, 1e-12] > 0 else -1))
    if fit.plane is None:
        return float(theta), float(phi)
    overlaps = fit.axes.vectors @ unit_vectors(theta, phi)
    if -overlaps.min() > overlaps.max() + 1e-9:
        theta, phi, overlaps = np.pi - theta, phi + np.pi, -overlaps
    nearest_phi = fit.axes.phi[np.argmax(overlaps)]
    return float(theta), float(phi + 2 * np.pi * np.rint((nearest_phi - phi) / (2 * np.pi)))


def _search_space(fit: MomentFit, given: np.ndarray | None) -> tuple[np.ndarray, list[str]]:
    """Orthonormal rows that span the directions known, or taken, to be across the mean spin."""
    mean, seen = fit.mean.value, fit.mean.basis.T
    if fit.plane is not None and len(seen) > 1:
        seen = fit.plane.frame[:2]
        mean = (given if given is not None and given.size == 3 else mean) @ seen.T @ seen
    elif given is not None and given.size == 3:
        return _perpendiculars(given), []
    if len(seen) == 3:
        if _is_significant(fit):
            return _perpendiculars(mean), []
        return np.eye(3), [
            "There is no significant mean spin: this is the smallest variance in any direction, not squeezing."
        ]
    length = fit.j if given is None else np.linalg.norm(given)
    if np.linalg.norm(mean) < _ACROSS * length or not (_is_significant(fit) or (given is not None and given.size == 3)):
        return seen, ["The axes see no large mean spin, and are taken to lie across it."]
    if len(seen) == 1:
        raise InputError("The only axis has a large mean spin along it. Squeezing needs axes across the mean spin.")
    across = np.cross(np.cross(*seen), mean)
    note = "The mean spin has a part in the plane of the axes, so only one direction across it is measured."
    return across[None] / np.linalg.norm(across), [note + " The smallest variance may be lower."]


def _smallest(fit: MomentFit, space: np.ndarray, notes: list[str]) -> tuple[np.ndarray, float, float | None]:
    """The axis of the smallest variance within ``space``, that variance, and the error of the angle."""
    spread = fit.spread
    if not all(spread.determines(pack(np.outer(a, b))) for a in space for b in space):
        vectors = fit.axes.vectors
        vectors = vectors[np.sum((vectors @ space.T) ** 2, axis=1) > 1 - _ACROSS**2]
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
    if half_gap < 3 * mixing:
        notes.append("The variance hardly depends on the angle, so the axis is poorly defined.")
    variance = values[0] + half_gap - np.sqrt(max(half_gap**2 - mixing**2, 0))
    return axes[0], variance, float(np.arctan2(mixing, 2 * half_gap))


def _widened_error(fit: MomentFit, direction: np.ndarray, notes: list[str]) -> float:
    """The standard error, widened by Student's t where a few outlying shots carry most of it.

    A heavy-tailed sample that misses its tail gives a small variance and a small error together.
    """
    from scipy.special import stdtrit

    influence = (direction @ fit.spread.basis @ fit.variances.gain)[fit.axes.of_row] * fit.variances.residual
    second, fourth = (np.sum(fit.shots.count * influence**power) for power in (2, 4))
    dof = max(4.0, 2 * second**2 / fourth) if fourth > 0 else 1e9
    outliers = find_outliers(fit.shots)
    if outliers.rows.size:
        far = counted(fit.shots.count[outliers.rows].sum(), "shot")
        notes.append(
            f"The squeezing counts {far} with an atom number far from the rest. Compare with {outliers.remedy}."
        )
    elif dof < 12 and fit.shots.is_counted:
        notes.append("A few outlying shots carry the variance, so its error is rough. Take more shots near this axis.")
    return float(fit.spread.error(direction) * stdtrit(dof, 0.975) / stdtrit(1e9, 0.975))


def check_mean_spin(mean_spin: ArrayLike | None, j: float) -> np.ndarray | None:
    """A supplied mean spin as one length or three components."""
    if mean_spin is None:
        return None
    given = real_array("mean_spin", mean_spin)
    length = given[0] if given.size == 1 else np.linalg.norm(given)
    if given.size not in (1, 3) or not 0 < length <= 1.001 * j:
        raise InputError(f"mean_spin must be a length or a vector, above 0 and up to j = {j:g}, got {mean_spin!r}.")
    return given


def squeezing_of(fit: MomentFit, mean_spin: ArrayLike | None = None) -> Squeezing:
    """`squeezing` from a finished fit."""
    given = check_mean_spin(mean_spin, fit.j)
    if fit.shots.is_counted and fit.shots.total < 4 * fit.spread.basis.shape[1]:
        raise InputError(
            f"{counted(fit.shots.total, 'shot is', 'shots are')} too few for a variance and its error. Take more shots."
        )
    space, notes = _search_space(fit, given)
    axis, variance, angle_error = _smallest(fit, space, notes)
    error = _widened_error(fit, pack(np.outer(axis, axis)), notes)

    length = length_error = None
    if given is not None:
        length, length_error = float(np.linalg.norm(given)), 0.0
    elif fit.mean.basis.shape[1] == 3 and _is_significant(fit):
        length = float(np.linalg.norm(fit.mean.value))
        direction = fit.mean.value / length
        length_error = fit.mean.error(direction)
        error = np.hypot(error, 2 * (axis @ unpack(fit.spread.value) @ direction) * fit.mean.error(axis) / length)
    elif fit.mean.basis.shape[1] < 3:
        notes.append("The Wineland parameter needs the length of the mean spin: measure it, or give mean_spin.")
    if variance <= 1e-9 * fit.j:
        causes = [note for note in notes if "--atoms" in note]
        cause = causes[0] if causes else "The stated noise may be too large, or the shots too few to resolve it."
        raise InputError(
            f"With the noise removed the smallest variance is {variance:.3g} ± {error:.2g}, which has no value "
            f"in decibels. {cause}"
        )
    if empty := fit.shots.count[fit.shots.j == 0].sum():
        notes.append(
            f"The squeezing counts {counted(empty, 'shot')} with j = 0. Leave out failed runs with --atoms 1:."
        )
    if given is not None and np.linalg.norm(given) < min(1, 0.1 * fit.j):
        notes.append(f"The given mean spin is tiny beside j = {fit.j:.6g}. It must be a length, not a contrast.")
    if given is None and length is not None and length > 1.2 * fit.j:
        length, notes = None, [*notes, "The fitted mean spin exceeds j. Check the angles and their units."]
    if error > variance / 4:
        notes.append("The error is a large part of the variance: trust variance ± error, not the decibels.")

    wineland = wineland_error = depth = None
    if length is not None and length_error is not None:
        wineland = float(_DB * np.log(2 * fit.j * variance / length**2))
        wineland_error = float(_DB * np.hypot(error / variance, 2 * length_error / length))
        if fit.shots.is_counted:
            depth = entanglement_depth(variance + 2 * error, min(length, fit.j) - 2 * length_error, fit.j)
        else:
            notes.append("Infinite data have no errors, so they certify no entanglement.")
    theta, phi = _as_scanned(axis, fit)
    return Squeezing(
        db=float(_DB * np.log(2 * variance / fit.j)),
        db_error=float(_DB * error / variance),
        theta=float(theta),
        phi=float(phi),
        angle_error=angle_error,
        variance=float(variance),
        variance_error=float(error),
        j=fit.j,
        mean_spin=length,
        mean_spin_error=length_error,
        wineland_db=wineland,
        wineland_db_error=wineland_error,
        depth=depth,
        notes=tuple(notes),
    )


@kernels.single_threaded_blas()
def squeezing(shots: Shots, noise: Noise | None = None, *, mean_spin: ArrayLike | None = None) -> Squeezing:
    """The smallest variance across the mean spin, less the stated noise, relative to <j>/2.

    ``mean_spin`` is the length or the vector <J>, from another measurement, for axes that do not
    determine it. It is taken as exact.

    >>> import spintomo as st
    >>> state = st.make_state("two-axis-twisted", j=50, twist=0.01)
    >>> shots = st.simulate(state, st.make_layout("equator", axes=12), sampler="exact")
    >>> round(squeezing(shots).db, 1)
    -8.6
    """
    shots, noise = expect("shots", shots, Shots), expect("noise", noise or Noise(), Noise)
    return squeezing_of(fit_moments(shots, noise), mean_spin)
