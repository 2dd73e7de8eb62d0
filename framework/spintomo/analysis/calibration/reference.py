"""Reference shots, and bins of those that are alike."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import permutations
from typing import Any

import numpy as np

from spintomo import kernels
from spintomo.model.shots import Shots
from spintomo.model.values import angles, expect, real_array, unit_vectors
from spintomo.support.errors import InputError
from spintomo.support.notes import argument
from spintomo.support.wording import counted

_FEWEST_SHOTS = 100  # the errors are those of many shots
_BIN_RATIO = 1.05  # of the atom numbers at the two ends of a bin, at most
_QUANTILES = np.linspace(0, 1, 17)  # which split a narrow range of atom numbers too
_EMPTY = 0.25  # of the atom number that all but a few shots exceed
_MOST_EMPTY_SHARE = 0.05
_BANDS_OF_THE_COSINE = 8  # on each side of the equator
_USUAL_SHARE = 0.9
_FAR = 5  # times the residual that this share stays within; eight standard deviations of a Gaussian
_SAME_DIRECTION = 0.5  # radians; offsets and unequal gains tilt the raw mean spin by less
_SHORTEST_MEAN_SPIN = 0.25  # of j, for counts that may be those of a coherent state
_CLEARLY_MORE = 1.25  # a ratio of counted totals that unequal gains do not explain
_SURE = 5  # standard errors
_CLEARLY_SEEN = 0.05  # singular value of the axes, relative to the largest


@dataclass(frozen=True, eq=False)
class ReferenceShots:
    """Rows of a coherent state along the unit vector ``direction``.

    ``known_j`` is each row's true spin, if that is known. Unless ``total_is_counted``, j is only nominal.
    """

    theta: np.ndarray
    phi: np.ndarray
    j: np.ndarray
    m: np.ndarray
    count: np.ndarray
    direction: np.ndarray
    known_j: np.ndarray | None
    total_is_counted: bool

    @classmethod
    def of(cls, reference: Any, direction: Any, known_atoms: Any) -> "ReferenceShots":
        runs = _checked_runs(reference)
        columns = [np.concatenate([getattr(run, name) for run in runs]) for name in ("theta", "phi", "j", "m", "count")]
        theta, phi, j, m, count = columns
        if count.sum() < _FEWEST_SHOTS:
            raise InputError(f"{counted(count.sum(), 'shot is', 'shots are')} too few. Take {_FEWEST_SHOTS} or more.")
        if not j.any():
            raise InputError("Every reference shot has j = 0. Check the j column or the populations.")
        total_is_counted = any(np.ptp(run.j) for run in runs)
        known_j = None if total_is_counted else j
        if known_atoms is not None:
            known_j = np.repeat(_atoms_of_runs(known_atoms, runs) / 2, [len(run) for run in runs])
        unit = _checked_direction(direction, unit_vectors(theta, phi), j, m, count)
        return cls(theta, phi, j, m, count, unit, known_j, total_is_counted)

    @cached_property
    def setting(self) -> np.ndarray:
        """A number for each distinct pair of angles."""
        return kernels.label_pairs(self.theta, self.phi)[0]

    @cached_property
    def cosine(self) -> np.ndarray:
        """Of the angle between each row's axis, as it was set, and the state."""
        return unit_vectors(self.theta, self.phi) @ self.direction

    def empty_rows(self) -> np.ndarray:
        return self.j < _EMPTY * np.quantile(self.j, _MOST_EMPTY_SHARE)

    def rows_far_from_their_like(self) -> np.ndarray:
        """With no model of the detector, so that a few saturated images cannot spoil the start of the fit."""
        residual = self.m - self.j * self.cosine
        band = np.rint(self.cosine * _BANDS_OF_THE_COSINE)
        for each in np.unique(band):
            residual[band == each] -= np.median(residual[band == each])
        usual = np.quantile(np.abs(residual), _USUAL_SHARE)
        return np.abs(residual) > _FAR * (usual + 1)


def _checked_runs(reference: Any) -> list[Shots]:
    runs = list(reference) if isinstance(reference, Sequence) and not isinstance(reference, str) else [reference]
    if not runs:
        raise InputError("The list of reference shots is empty. Give at least one run.")
    for run in runs:
        if expect("reference", run, Shots).infinite:
            raise InputError("A calibration needs counted shots, and these are probabilities. Give the counts.")
        for name in run.to_dict():
            if name.startswith("sigma"):
                raise InputError(f"A calibration takes no column {name}. Remove it, and state that noise or fit it.")
    return [run.occupied() for run in runs]


def _counted_total(run: Shots) -> tuple[float, float]:
    """The mean of n_up + n_down, and its standard error."""
    mean = np.average(2 * run.j, weights=run.count)
    variance = np.average((2 * run.j - mean) ** 2, weights=run.count)
    return float(mean), float(np.sqrt(variance / run.total))


def _atoms_of_runs(known_atoms: Any, runs: Sequence[Shots]) -> np.ndarray:
    """Whatever the gains, a run with no more atoms than another cannot count clearly more."""
    atoms = real_array("known_atoms", known_atoms, 1)
    if atoms.size not in (1, len(runs)):
        raise InputError(f"{atoms.size} atom numbers are given for {counted(len(runs), 'run')}. Give one for each.")
    atoms = atoms * np.ones(len(runs))
    totals = [_counted_total(run) for run in runs]
    for one, other in permutations(range(len(runs)), 2):
        (more, its_error), (fewer, other_error) = totals[one], totals[other]
        counts_clearly_more = more > _CLEARLY_MORE * fewer + _SURE * np.hypot(its_error, other_error)
        if counts_clearly_more and atoms[one] <= atoms[other]:
            raise InputError(
                f"Run {one + 1} counts {more:.4g} atoms and run {other + 1} counts {fewer:.4g}, but "
                + argument("known_atoms")
                + f" gives them {atoms[one]:g} and {atoms[other]:g}. Give one number for each run, in their order."
            )
    return atoms


def _checked_direction(direction: Any, axes: np.ndarray, j: np.ndarray, m: np.ndarray, count: np.ndarray) -> np.ndarray:
    """As given, or else the pole toward which the counts point. They must agree with it, as far as the axes see."""
    root = np.sqrt(count)
    inverse = np.linalg.pinv((root * j)[:, None] * axes, rcond=_CLEARLY_SEEN)
    seen = inverse @ (root * m)
    if direction is None:
        unit = np.array([0.0, 0.0, -1.0 if seen[2] < -_SHORTEST_MEAN_SPIN else 1.0])
    else:
        given = real_array("direction", direction)
        if given.size != 2:
            raise InputError(f"direction must be the angles (theta, phi) of the coherent state, got {direction!r}.")
        unit = unit_vectors(*given)
    expected = inverse @ (root * j * (axes @ unit))
    contrast = np.clip(seen @ expected / max(expected @ expected, _CLEARLY_SEEN), _SHORTEST_MEAN_SPIN, 1)
    is_lost = np.linalg.norm(expected) > 2 * _SHORTEST_MEAN_SPIN and np.linalg.norm(seen) < _SHORTEST_MEAN_SPIN
    if is_lost:
        raise InputError("The reference shots show no mean spin. They must be of a coherent state; check the angles.")
    if np.linalg.norm(seen - contrast * expected) > _SAME_DIRECTION:
        theta, phi = angles(seen)
        raise InputError(
            f"The reference seems to point toward theta = {theta:.2f}, phi = {phi:.2f}, and not where it was taken to. "
            "Give the direction in which it was prepared, in radians."
        )
    return unit


@dataclass(frozen=True, eq=False)
class Bins:
    """Rows of one setting and nearly one spin. ``j`` is their mean spin: as known, or else as counted."""

    theta: np.ndarray
    phi: np.ndarray
    j: np.ndarray
    count: np.ndarray
    of_row: np.ndarray
    row_count: np.ndarray

    @classmethod
    def of(cls, reference: ReferenceShots, j: np.ndarray) -> "Bins":
        on_a_log_scale = np.floor(np.log(np.maximum(j, 1)) / np.log(_BIN_RATIO))
        size_class = on_a_log_scale + np.searchsorted(np.quantile(j, _QUANTILES), j)  # both grow with j
        of_row, first_rows = kernels.label_pairs(reference.setting.astype(float), size_class)
        count = np.bincount(of_row, reference.count)
        mean_j = np.bincount(of_row, reference.count * j) / count
        return cls(reference.theta[first_rows], reference.phi[first_rows], mean_j, count, of_row, reference.count)

    @cached_property
    def vectors(self) -> np.ndarray:
        return unit_vectors(self.theta, self.phi)

    def without(self, is_left_out: np.ndarray) -> "Bins":
        """Some rows no longer count."""
        row_count = np.where(is_left_out, 0.0, self.row_count)
        return replace(self, row_count=row_count, count=np.bincount(self.of_row, row_count))

    def mean(self, values: np.ndarray) -> np.ndarray:
        """Of values [channel, row] over each bin; zero for an empty one."""
        sums = np.array([np.bincount(self.of_row, self.row_count * channel) for channel in values])
        return np.divide(sums, self.count, out=np.zeros_like(sums), where=self.count > 0)
