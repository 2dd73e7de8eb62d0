"""Stern-Gerlach outcomes, measured or simulated."""

import copy
import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from numpy.typing import ArrayLike

from spintomo.support.errors import InputError, unknown
from spintomo.support.limits import MAX_J, MAX_J_OF_A_SHOT, check_rows
from spintomo.support.tables import data_frame
from spintomo.support.wording import counted

from .axis_histograms import AxisHistograms
from .layout import Layout
from .noise import MAX_POINTING
from .values import check_polar, columns, expect, frozen, real_array

if TYPE_CHECKING:
    from pandas import DataFrame

RANGES = {
    "theta": (-1e6, 1e6),
    "phi": (-1e6, 1e6),
    "j": (0, MAX_J_OF_A_SHOT),
    "m": (-2 * MAX_J, 2 * MAX_J),
    "count": (0, 1e18),
    "weight": (0, 1e100),
    "sigma_n": (0, MAX_J),
    "sigma_omega": (0, MAX_POINTING),
    "sigma_phi": (0, np.pi),
    "time": (-1e19, 1e19),  # nanoseconds since 1970 fit
}
_MADE_ON_FIRST_USE = ("theta", "phi", "j", "m", "weight")
_ROUNDING = 1e-6  # relative error of a whole count that went through single precision, or a division
_SCATTER_OF_THE_MEAN = 1.02
_ABOUT_ONE = 1.02  # the sum of probabilities that were saved with two or three digits


def _snapped(count: np.ndarray) -> np.ndarray:
    """The counts as whole numbers, if all of them are that but for rounding."""
    whole = np.rint(count)
    if np.array_equal(whole, count):
        return count
    if whole.any() and np.all(np.abs(count - whole) <= _ROUNDING * np.maximum(whole, 1)):
        return frozen(whole)
    return count


def are_probabilities(theta: np.ndarray, phi: np.ndarray, count: np.ndarray) -> bool:
    """Whether the counts are not whole, and add up to no more than one on a typical axis."""
    if np.array_equal(_snapped(count), np.rint(count)):
        return False
    _, axis = np.unique(theta + 1j * phi, return_inverse=True)
    totals = np.bincount(axis, count)
    return bool(np.quantile(totals[totals > 0], 0.5, method="lower") <= _ABOUT_ONE)


@dataclass(frozen=True)
class ColumnUse:
    """A column of a file, what it was read as, and in which unit."""

    name: str
    role: str
    unit: str


@dataclass(frozen=True, eq=False)
class History:
    """What was done to some shots, beyond what their columns show. It is not written to files.

    needs_weights: the user gave the weights for the reconstruction, which may then not ignore them.
    before_the_cut: the j and the count of the rows, before they were selected by their atom number.
    doubts: questions of the reader on whether all that was counted is an atom. They withhold the claims.
    columns: those of the source that were read.
    """

    needs_weights: bool = False
    before_the_cut: tuple[np.ndarray, np.ndarray] | None = None
    doubts: tuple[str, ...] = ()
    columns: tuple[ColumnUse, ...] = ()


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Shots:
    """Shots is a table of Stern-Gerlach outcomes (j, m) along axes (theta, phi), in radians. Scalars are repeated.

    j and m stay as measured, unrounded. ``count`` is the number of shots in a row, and need not be
    whole. ``weight`` is the paper's c_n for each shot of the row, in any normalisation; without it
    the weights come from the axes. A ``sigma_*`` column overrides that part of the `Noise` shot by
    shot. ``time`` says when each was taken, in any unit. The rows keep their order, and ``notes`` say
    how they were read.

    ``infinite`` data have probabilities as counts. They get no errors and certify nothing. Unless it
    is given, it is true if the counts are not whole and add up to one on each axis.

    ``+`` puts two runs on end, and an index picks rows.

    >>> shots = Shots(theta=0.0, phi=0.0, j=1, m=[1, 0, -1], count=[7, 2, 1])
    >>> shots, shots + shots[1:]
    (Shots(10 shots in 3 rows, j = 1), Shots(13 shots in 5 rows, j = 1))
    """

    theta: np.ndarray
    phi: np.ndarray
    j: np.ndarray
    m: np.ndarray
    count: np.ndarray
    weight: np.ndarray | None
    sigma_n: np.ndarray | None
    sigma_omega: np.ndarray | None
    sigma_phi: np.ndarray | None
    time: np.ndarray | None
    notes: tuple[str, ...]
    infinite: bool

    _history = History()
    _histograms = cast(AxisHistograms | None, None)  # from which the columns are made on first use

    def __init__(
        self,
        theta: ArrayLike,
        phi: ArrayLike,
        j: ArrayLike,
        m: ArrayLike,
        count: ArrayLike | None = None,
        weight: ArrayLike | None = None,
        *,
        sigma_n: ArrayLike | None = None,
        sigma_omega: ArrayLike | None = None,
        sigma_phi: ArrayLike | None = None,
        time: ArrayLike | None = None,
        notes: tuple[str, ...] = (),
        infinite: bool | None = None,
    ) -> None:
        required = {"theta": theta, "phi": phi, "j": j, "m": m, "count": 1.0 if count is None else count}
        optional = {"weight": weight, "sigma_n": sigma_n, "sigma_omega": sigma_omega, "sigma_phi": sigma_phi}
        optional["time"] = time
        given = required | {name: column for name, column in optional.items() if column is not None}
        checked = columns("the shots", {name: real_array(name, c, *RANGES[name]) for name, c in given.items()})
        if not infinite:
            checked["count"] = _snapped(checked["count"])
        for name in RANGES:
            object.__setattr__(self, name, checked.get(name))
        object.__setattr__(self, "notes", tuple(notes))
        check_polar(self.theta)
        if not self.count.any():
            raise InputError("Every count is zero, so there are no shots. Check the count column.")
        if self.mean_j > _SCATTER_OF_THE_MEAN * MAX_J:
            raise InputError(f"j is limited to {MAX_J:,}, and these shots have {self.mean_j:,.0f}. Check its unit.")
        if self.weight is not None and not np.any(self.weight * self.count):
            raise InputError("Every shot has weight zero. Give positive weights, or none.")
        if infinite is None:
            infinite = are_probabilities(self.theta, self.phi, self.count)
        object.__setattr__(self, "infinite", bool(infinite))

    @classmethod
    def from_probabilities(cls, layout: Layout, probabilities: ArrayLike) -> "Shots":
        """Make infinite data from the probabilities [axis, m] of m = +j ... -j along each axis of a layout.

        Only the probabilities are held in memory, until another column is asked for.
        """
        expect("layout", layout, Layout)
        shape = (
            np.shape(probabilities) if isinstance(probabilities, np.ndarray) else np.array(probabilities, object).shape
        )
        if len(shape) != 2 or shape[0] != len(layout) or shape[1] < 2:
            raise InputError(f"probabilities must have the shape ({len(layout)}, 2j + 1), got {shape}.")
        count = columns("the shots", {"count": real_array("probabilities", np.ravel(probabilities), *RANGES["count"])})
        histograms = AxisHistograms(layout, count["count"].reshape(shape))
        if not histograms.counts.any(axis=1).all():
            raise InputError("Every probability on some axis is zero. Leave that axis out of the layout.")
        shots = object.__new__(cls)
        absent = dict.fromkeys(RANGES.keys() - _MADE_ON_FIRST_USE)
        vars(shots).update(absent | count, notes=(), infinite=True, _histograms=histograms)
        return shots

    if not TYPE_CHECKING:  # mypy would otherwise accept any attribute

        def __getattr__(self, name: str) -> np.ndarray | None:
            if self._histograms is None or name not in _MADE_ON_FIRST_USE:
                raise AttributeError(f"'Shots' object has no attribute {name!r}", name=name, obj=self)
            column = self._histograms.column(name)
            object.__setattr__(self, name, None if column is None else frozen(column))
            return vars(self)[name]

    def __len__(self) -> int:
        return self.count.size

    def __add__(self, other: "Shots") -> "Shots":
        if not isinstance(other, Shots):
            return NotImplemented
        return joined([self, other])

    def __getitem__(self, rows: Any) -> "Shots":
        return self.select(rows)

    __iter__ = None  # Python would otherwise loop over the rows by index, one `Shots` at a time

    def __repr__(self) -> str:
        low, high = self.j.min(), self.j.max()
        spin = f"{low:g}" if low == high else f"{low:.5g} to {high:.5g}"
        amount = "infinite data" if self.infinite else counted(self.total, "shot")
        return f"Shots({amount} in {counted(len(self), 'row')}, j = {spin})"

    @property
    def total(self) -> float:
        """This is the number of shots."""
        return float(self.count.sum())

    @property
    def mean_j(self) -> float:
        """This is the mean of the measured j."""
        if self._histograms is not None:
            return self._histograms.j
        return float(np.sum(self.count * self.j) / self.total)

    @property
    def is_counted(self) -> bool:
        """This is True if the counts are numbers of shots, and False if they are probabilities."""
        return not self.infinite

    def to_dict(self) -> dict[str, np.ndarray]:
        """Return the columns that are present, by name."""
        return {name: column for name in RANGES if (column := getattr(self, name)) is not None}

    def select(self, rows: np.ndarray) -> "Shots":
        """Return the shots in the ``rows`` that a mask or an array of indices picks."""
        try:
            picked = {name: column[rows] for name, column in self.to_dict().items()}
        except (IndexError, TypeError, ValueError) as error:
            raise InputError(f"rows must be a mask or indices of the {len(self)} rows: {error}.") from None
        if not np.size(picked["m"]):
            raise InputError("The selection holds no rows. Choose at least one.")
        return with_history(Shots(**picked, notes=self.notes, infinite=self.infinite), self._history)

    def replace(self, **changes: Any) -> "Shots":
        """Return the same shots with some columns replaced, or removed by None.

        New counts decide anew whether the data are ``infinite``.
        """
        known = [*RANGES, "notes", "infinite"]
        for name in changes.keys() - known:
            raise InputError(unknown("column", name, known))
        kept: dict[str, Any] = {**self.to_dict(), "notes": self.notes}
        if "count" not in changes:
            kept["infinite"] = self.infinite
        history = dataclasses.replace(
            self._history,
            needs_weights=self._history.needs_weights and "weight" not in changes,
            before_the_cut=None if "j" in changes else self._history.before_the_cut,
        )
        return with_history(Shots(**(kept | changes)), history)

    def to_frame(self) -> "DataFrame":
        """Return the columns as a pandas data frame."""
        return data_frame(self.to_dict())

    def occupied(self) -> "Shots":
        """Return the shots without the rows whose count is zero."""
        return self if self.count.all() else self.select(self.count > 0)


def with_notes(shots: Shots, notes: tuple[str, ...]) -> Shots:
    """The same shots under other notes, without a copy of their columns."""
    annotated = copy.copy(shots)
    object.__setattr__(annotated, "notes", notes)
    return annotated


def with_history(new_shots: Shots, history: History) -> Shots:
    """For shots that were just made, and that nobody else holds yet."""
    object.__setattr__(new_shots, "_history", history)
    return new_shots


def checksum_of(shots: Shots) -> tuple[float, ...]:
    """Sums that tell one run from another, whatever the order of its rows and the sign of its axes."""
    if (table := shots._histograms) is not None:
        return shots.total, shots.total * table.j, float(table.counts.sum(axis=0) @ table.m**2)
    sum_of_spins = np.einsum("n,n->", shots.count, shots.j)
    sum_of_squares = np.einsum("n,n,n->", shots.count, shots.m, shots.m)
    return shots.total, float(sum_of_spins), float(sum_of_squares)


def joined(runs: Sequence[Shots]) -> Shots:
    """The rows of all runs, in their order. Weights keep their values, so they need one normalisation."""
    if len(runs) == 1:
        return runs[0]
    if len({run.infinite for run in runs}) > 1:
        raise InputError("Probabilities and counted shots cannot be joined. Give the number of shots for all of them.")
    tables = [run.to_dict() for run in runs]
    names = dict.fromkeys(name for table in tables for name in table)
    for name in names:
        if not all(name in table for table in tables):
            raise InputError(f"Only some of the runs have the column {name}. Give it to all of them, or to none.")
    check_rows(sum(map(len, runs)), "The runs together", "Combine equal outcomes into a histogram with a count column.")
    all_rows: dict[str, Any] = {name: np.concatenate([table[name] for table in tables]) for name in names}
    notes = dict.fromkeys(note for run in runs for note in run.notes)
    doubts = dict.fromkeys(doubt for run in runs for doubt in run._history.doubts)
    return with_history(Shots(**all_rows, notes=tuple(notes), infinite=runs[0].infinite), History(doubts=tuple(doubts)))
