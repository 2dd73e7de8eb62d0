"""Spin squeezing, straight from the shots."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from spintomo import kernels
from spintomo.model.chain.chain import Chain
from spintomo.model.noise import Noise
from spintomo.model.shots import Shots
from spintomo.model.units import DECIBELS_PER_E_FOLD
from spintomo.model.values import expect, unit_vectors
from spintomo.support.errors import InputError
from spintomo.support.notes import MEAN_SPIN, as_note, assumption, warning
from spintomo.support.tables import PrintsAsTable, Rows, data_frame
from spintomo.support.wording import axis_text, counted, decibels, fixed, with_error

from .bounds import LARGE_MEAN_SPIN
from .claims_in_words import assuming
from .depth import certified_depth
from .examination import Examination
from .fit import MomentFit, MovedFit, fit_moments, pack, unpack
from .premises import UNIFORM_NOISE
from .smallest_variance import (
    as_scanned,
    error_of_choosing,
    errors_of_the_angles,
    has_a_mean_spin,
    note_on_failed_shots,
    search_space,
    smallest_within,
    widened_error,
)
from .tensors import square

if TYPE_CHECKING:
    from pandas import DataFrame

_SHOTS_PER_PARAMETER = 4  # at least, for a variance and some idea of its error
_NO_VARIANCE = 1e-9  # of j
_TINY_MEAN_SPIN = 0.1  # of j; below it and below 1, a contrast may have been given for a length
_FULLY_POLARISED = 0.95  # of j; such a mean spin leaves no room for more spin along it
_TOO_LONG = 1.2  # times j, for a fitted mean spin
_ROUGH_ERROR = 0.25  # of the variance, from which decibels are far from linear in it
_NEARBY = 0.45  # squared cosine of the angle between a measured axis and the fitted one: up to 48 degrees
_CLEARLY_WIDER = 1.5  # ratio of two errors
_SMALLEST_CORRECTION = 0.005  # dB
_CLEAR = 2  # standard errors
_NOISE_COLUMNS = ("sigma_n", "sigma_omega", "sigma_phi")


@dataclass(frozen=True, repr=False)
class Squeezing(PrintsAsTable):
    """Squeezing holds the smallest variance across the mean spin, less the stated noise, with standard errors.

    db: that variance relative to the coherent state's <j>/2, in decibels.
    theta, phi: its axis; ``angle_error`` is None where the axis was not fitted. ``theta_error`` and
        ``phi_error`` are its parts in the two angles.
    wineland_db: 2 <j> variance / |<J>|^2 in decibels; None unless the mean spin is known.
    depth: the atoms that must be entangled, at 2.5% false alarms; None unless the mean spin is known, and
        for infinite data. `certify` says more.
    raw_db: as ``db``, along the same axis, with no noise removed.
    assumes: what ``db`` rests on. The Wineland parameter and the depth also rest on any given mean spin.
    is_extrapolated: whether the fitted ellipse dips below what any measured axis shows. ``db`` then holds only if no
        axis has noise that is not stated.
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
    raw_db: float | None = None
    raw_db_error: float | None = None
    assumes: tuple[str, ...] = ()
    theta_error: float | None = None
    phi_error: float | None = None
    is_extrapolated: bool = False

    def _figures(self) -> list[tuple[str, float, float | None]]:
        """Those that are known, by name, with their errors."""
        figures = [
            ("squeezing, dB", self.db, self.db_error),
            ("with no noise removed, dB", self.raw_db, self.raw_db_error),
            ("smallest variance", self.variance, self.variance_error),
            ("its theta, °", math.degrees(self.theta), math.degrees(self.theta_error or 0) or None),
            ("its phi, °", math.degrees(self.phi), math.degrees(self.phi_error or 0) or None),
            ("mean spin", self.mean_spin, self.mean_spin_error),
            ("Wineland parameter, dB", self.wineland_db, self.wineland_db_error),
            ("entanglement depth, at least", self.depth, None),
        ]
        return [(name, value, error) for name, value, error in figures if value is not None]

    def _answer(self) -> list[str]:
        warnings = [note for note in self.notes if as_note(note).is_warning]
        return [*warnings, f"The smallest variance is {squeezing_in_words(self)}"]

    def _table(self) -> tuple[Rows, list[str]]:
        rows = [[name, f"{value:.5g}", f"{error:.2g}" if error else ""] for name, value, error in self._figures()]
        assumes = [assuming(self.assumes)] if self.assumes else []
        remarks = [note for note in self.notes if not as_note(note).is_warning]
        return [["quantity", "value", "standard error"], *rows], [*assumes, *remarks]

    def to_frame(self) -> "DataFrame":
        """Return a pandas data frame of the quantities and their standard errors."""
        return data_frame([dict(zip(("figure", "value", "error"), row)) for row in self._figures()], index="figure")


def squeezing_in_words(found: Squeezing) -> str:
    axis = axis_text(found.theta, found.phi, found.theta_error, found.phi_error)
    text = f"{decibels(found.db, found.db_error)} relative to the projection noise, along {axis}"
    if found.raw_db is not None and abs(found.raw_db - found.db) > _SMALLEST_CORRECTION:
        text += f" ({fixed(found.raw_db, 2)} dB before the stated noise is subtracted)"
    relative_error = found.variance_error / found.variance
    if relative_error <= _ROUGH_ERROR:
        return f"{text}."
    variance = f"Var(m) = {with_error(found.variance, found.variance_error)}"
    if DECIBELS_PER_E_FOLD * relative_error > _CLEARLY_WIDER * found.db_error:
        return f"{text}. Picking the best of similar axes may bias it low; allowing for that, {variance}."
    return f"{text}. The error in dB is only approximate: {variance}."


def _mean_spin(fit: MomentFit, notes: list[str]) -> tuple[float, float] | None:
    """The length of <J> and its error, as given or as fitted."""
    premises = fit.premises
    if premises.mean_spin is not None:
        if premises.mean_spin < min(1, _TINY_MEAN_SPIN * fit.j):
            notes.append(f"The given mean spin is tiny beside j = {fit.j:.6g}. It must be a length, not a contrast.")
        return premises.mean_spin, premises.mean_spin_error
    length = float(np.linalg.norm(fit.mean.value))
    sees_all_of_it = fit.mean.basis.shape[1] == 3
    if not sees_all_of_it and length < LARGE_MEAN_SPIN * fit.j:
        notes.append("The Wineland parameter needs the length of the mean spin: measure it, or give " + MEAN_SPIN + ".")
        return None
    if not has_a_mean_spin(fit):
        return None
    if length > _TOO_LONG * fit.j:
        notes.append("The fitted mean spin exceeds j. Check the angles and their units.")
        return None
    if not sees_all_of_it:
        notes.append("The mean spin is the part that the axes see, so the Wineland parameter is an upper bound.")
    return length, fit.mean.error(fit.mean.value / length)


def _error_from_the_tilt(fit: MomentFit, axis: np.ndarray) -> float:
    """The axis is chosen across a fitted mean spin, whose direction has an error."""
    if fit.premises.mean_spin is not None or fit.mean.basis.shape[1] < 3 or not has_a_mean_spin(fit):
        return 0.0
    mean = fit.mean.value
    return float(2 * (axis @ unpack(fit.spread.value) @ mean) * fit.mean.error(axis) / (mean @ mean))


def _require_a_positive_variance(fit: MomentFit, variance: float, error: float) -> None:
    if variance > _NO_VARIANCE * fit.j:
        return
    cause = note_on_failed_shots(fit) or "The stated noise may be too large, or the shots too few to resolve it."
    raise InputError(
        f"With the noise removed the smallest variance is {with_error(variance, error)}, which has no value "
        f"in decibels. {cause}"
    )


def _cautions(fit: MomentFit, variance: float, error: float) -> list[str]:
    notes: list[str] = []
    if fit.noise.rejection:
        notes.append(warning("the noise that was removed is that of a rejected calibration."))
    empty = fit.shots.count[fit.shots.j == 0].sum()
    if empty:
        notes.append(
            f"The squeezing counts {counted(empty, 'shot')} with j = 0. Leave out failed runs with --atoms 1:."
        )
    if error > _ROUGH_ERROR * variance:
        notes.append("The error is a large part of the variance: trust variance ± error, not the decibels.")
    is_fully_polarised = (fit.premises.mean_spin or 0.0) > _FULLY_POLARISED * fit.j
    if fit.scatter_into_the_unseen and not is_fully_polarised and not fit.premises.symmetric:
        notes.append(
            (
                "Pointing noise mixes the unmeasured component of the spin into the outcomes, so the variance is an "
                "upper bound. "
            )
            + MEAN_SPIN
            + " removes its own part of that, and "
            + assumption("symmetric")
            + " all of it for a true single spin."
        )
    return notes


def _error_in_db(fit: MomentFit, axis: np.ndarray, variance: float, *, wineland: bool) -> float:
    """Of V / j, or of j V / |<J>|^2. An error of a gain moves all three together, and cancels in part."""
    exact = fit.exact or fit
    direction = pack(np.outer(axis, axis))
    shares = [widened_error(exact, direction, []) / variance, _error_from_the_tilt(fit, axis) / variance]
    length = float(np.linalg.norm(fit.mean.value))
    is_length_fitted = wineland and fit.premises.mean_spin is None
    if is_length_fitted:
        shares.append(2 * exact.mean.error(fit.mean.value / length) / length)
    elif wineland and fit.premises.mean_spin:
        shares.append(2 * fit.premises.mean_spin_error / fit.premises.mean_spin)

    def relative_change(other: MovedFit) -> float:
        ratio = 1 + direction @ (other.spread.value - fit.spread.value) / variance
        ratio *= other.j / fit.j if wineland else fit.j / other.j
        if is_length_fitted:
            ratio *= length**2 / (other.mean.value @ other.mean.value)
        return abs(ratio - 1)

    shares += [max(map(relative_change, sides)) for sides in fit.moved]
    return float(DECIBELS_PER_E_FOLD * np.linalg.norm(shares))


def squeezing_of(fit: MomentFit) -> Squeezing:
    """From a finished fit, without the raw value and the depth."""
    if fit.shots.is_counted and fit.shots.total < _SHOTS_PER_PARAMETER * fit.spread.basis.shape[1]:
        raise InputError(
            f"{counted(fit.shots.total, 'shot is', 'shots are')} too few for a variance and its error. Take more shots."
        )
    space, notes = search_space(fit)
    axis, variance, angle_error = smallest_within(fit, space, notes)
    from_the_shots = widened_error(fit, pack(np.outer(axis, axis)), notes)
    error = math.hypot(from_the_shots, _error_from_the_tilt(fit, axis), error_of_choosing(fit, space))
    mean_spin = _mean_spin(fit, notes)
    _require_a_positive_variance(fit, variance, error)

    length = length_error = wineland = wineland_error = None
    if mean_spin is not None:
        length, length_error = mean_spin
        squared_length_across = max(length**2 - (axis @ fit.mean.value) ** 2, length**2 / 2)
        wineland = float(DECIBELS_PER_E_FOLD * np.log(2 * fit.j * variance / squared_length_across))
        wineland_error = _error_in_db(fit, axis, variance, wineland=True)
    theta, phi = as_scanned(axis, fit)
    theta_error, phi_error = errors_of_the_angles(fit, space, theta, phi, angle_error)
    return Squeezing(
        db=float(DECIBELS_PER_E_FOLD * np.log(2 * variance / fit.j)),
        db_error=_error_in_db(fit, axis, variance, wineland=False),
        theta=float(theta),
        phi=float(phi),
        angle_error=angle_error,
        variance=float(variance),
        variance_error=error,
        j=fit.j,
        mean_spin=length,
        mean_spin_error=length_error,
        wineland_db=wineland,
        wineland_db_error=wineland_error,
        depth=None,
        notes=(*notes, *_cautions(fit, variance, error)),
        assumes=fit.assumes,
        theta_error=theta_error,
        phi_error=phi_error,
    )


def _with_the_raw_value(found: Squeezing, shots: Shots, noise: Noise) -> Squeezing:
    if not Chain.of(noise, shots).blurs:
        return replace(found, raw_db=found.db, raw_db_error=found.db_error)
    raw = fit_moments(shots.replace(**dict.fromkeys(_NOISE_COLUMNS)), Noise())
    axis = unit_vectors(found.theta, found.phi)
    direction = pack(np.outer(axis, axis))
    variance = float(direction @ raw.spread.value)
    if variance <= _NO_VARIANCE * raw.j:
        return found
    raw_db = float(DECIBELS_PER_E_FOLD * np.log(2 * variance / raw.j))
    raw_db_error = DECIBELS_PER_E_FOLD * widened_error(raw, direction, []) / variance
    return replace(found, raw_db=raw_db, raw_db_error=raw_db_error)


def _with_the_depth(found: Squeezing, examination: Examination) -> Squeezing:
    """Impossible data get none, and nor does a rejected calibration."""
    if found.mean_spin is None:
        return found
    if examination.noise.rejection:
        return replace(found, wineland_db=None, wineland_db_error=None)
    if examination.impossibility is not None:
        notes = (str(examination.impossibility), *found.notes)
        return replace(found, wineland_db=None, wineland_db_error=None, notes=notes)
    if examination.shots.infinite:
        return replace(found, notes=(*found.notes, "Infinite data have no errors, so they certify no entanglement."))
    moments = examination.moments
    depth = None if moments is None else certified_depth(moments, examination.false_alarm)
    return replace(found, depth=1 if depth is None else depth.atoms)


def _flagged_if_extrapolated(found: Squeezing, examination: Examination) -> Squeezing:
    """Compare the minimum of the fitted ellipse with the variances that were measured."""
    if examination.moments is None or found.db >= 0:
        return found
    variances = examination.moments.variances
    axis = square(unit_vectors(found.theta, found.phi))
    is_nearby = variances.windows.is_local & (variances.levels("variance").mixtures @ axis > _NEARBY)
    shown = variances.measured([lambda _, mixtures: np.ones(len(mixtures))], "variance", is_nearby)
    is_shown = shown is not None and shown.level.value < 1
    if shown is not None and examination.shots.is_counted:
        is_shown = shown.p_value < examination.false_alarm

    least_measured = variances.levels("variance").value[is_nearby].min(initial=math.inf)
    dips_below_all = 2 * (found.variance + found.variance_error) / found.j < least_measured - _NO_VARIANCE
    is_significant = 2 * (found.variance + _CLEAR * found.variance_error) / found.j < 1
    is_fitted = found.angle_error is not None
    if not (dips_below_all or (is_fitted and is_significant and not is_shown)):
        return found

    note = "squeezing is extrapolated between the axes, and holds only if no axis has noise that you have not stated."
    remedy = f"Measure along θ = {math.degrees(found.theta):.1f}°, φ = {math.degrees(found.phi):.1f}°."
    if is_shown and shown is not None:
        shown_db = 10 * math.log10(max(shown.level.value, _NO_VARIANCE))
        note = f"The {note} Measured axes show {shown_db:.1f} dB. {remedy}"
    elif examination.premises.uniform_noise:
        note = f"The {note} {remedy}"
    else:
        note = warning(f"the {note} No measured axis shows squeezing by itself. {remedy}")
    return replace(found, is_extrapolated=True, assumes=(*found.assumes, UNIFORM_NOISE), notes=(note, *found.notes))


def whole_squeezing(examination: Examination) -> Squeezing:
    found = _flagged_if_extrapolated(squeezing_of(examination.fit), examination)
    found = _with_the_raw_value(found, examination.shots, examination.noise)
    if examination.doubts:
        notes = (*map(warning, examination.doubts), *found.notes)
        return replace(found, wineland_db=None, wineland_db_error=None, notes=notes)
    return _with_the_depth(found, examination)


@kernels.single_threaded_blas()
def squeezing(
    shots: Shots,
    noise: Noise | None = None,
    *,
    mean_spin: ArrayLike | None = None,
    mean_spin_error: float = 0.0,
    assume: Iterable[str] = (),
    claims: bool = True,
) -> Squeezing:
    """Measure the smallest variance across the mean spin, relative to the projection noise, and return a `Squeezing`.

    shots: the measured outcomes.
    noise: the noise of the apparatus, which is subtracted; none by default.
    mean_spin, mean_spin_error: the length or the vector <J> from another measurement, and its standard error. They are
        needed for the Wineland parameter if the axes do not determine the mean spin.
    assume: as for `certify`.
    claims: False is several times as fast, for loops. It leaves out the raw value, the Wineland parameter, the depth,
        and the tests of whether such data are possible and whether the value is extrapolated.

    >>> import spintomo as st
    >>> state = st.make_state("two-axis-twisted", j=50, twist=0.01)
    >>> shots = st.simulate(state, st.make_layout("equator", axes=12), sampler="exact")
    >>> round(squeezing(shots).db, 1)
    -8.6
    """
    shots, noise = expect("shots", shots, Shots), expect("noise", noise or Noise(), Noise)
    examination = Examination.of(shots, noise, mean_spin, mean_spin_error, assume)
    if claims:
        return whole_squeezing(examination)
    return replace(squeezing_of(examination.fit), wineland_db=None, wineland_db_error=None)
