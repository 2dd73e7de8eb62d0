"""The axes of an experiment."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from spintomo.support.errors import InputError
from spintomo.support.tables import data_frame
from spintomo.support.wording import counted

from .values import check_polar, columns, real_array, unit_vectors

if TYPE_CHECKING:
    from pandas import DataFrame

_MOST_SHOTS = 1e15  # on one axis; doubles count exactly up to 9e15


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Layout:
    """A Layout is a set of measurement axes with polar angles ``theta`` and azimuths ``phi``, in radians.

    ``weight`` is each axis's share of the backprojection, in any normalisation; without it the
    weights follow from the spacing of the axes. ``shots`` is the planned number on each axis.

    >>> Layout(theta=1.0, phi=[0.0, 0.5, 1.0], shots=[10, 20, 10])
    Layout(3 axes, 40 shots)
    """

    theta: np.ndarray
    phi: np.ndarray
    weight: np.ndarray | None
    shots: np.ndarray | None

    def __init__(
        self, theta: ArrayLike, phi: ArrayLike, weight: ArrayLike | None = None, shots: ArrayLike | None = None
    ) -> None:
        given = {"theta": real_array("theta", theta), "phi": real_array("phi", phi)}
        check_polar(given["theta"])
        if weight is not None:
            given["weight"] = real_array("weight", weight, 0)
            if not given["weight"].any():
                raise InputError("Every weight is zero. Give some axis a positive weight, or give none.")
        if shots is not None:
            given["shots"] = _whole_shots("shots", shots)
        checked = columns("a layout", given)
        for name in ("theta", "phi", "weight", "shots"):
            object.__setattr__(self, name, checked.get(name))

    def __len__(self) -> int:
        return self.theta.size

    def __repr__(self) -> str:
        axes = counted(len(self), "axis", "axes")
        if self.shots is None:
            return f"Layout({axes})"
        return f"Layout({axes}, {counted(self.shots.sum(), 'shot')})"

    @property
    def vectors(self) -> np.ndarray:
        """These are the axes as unit vectors, in an array of the shape (axes, 3)."""
        return unit_vectors(self.theta, self.phi)

    def to_frame(self) -> "DataFrame":
        """Return a pandas data frame with one row for each axis."""
        return data_frame({name: column for name, column in vars(self).items() if column is not None})

    def allocate(self, shots_per_axis: ArrayLike | None = None, total: int | None = None) -> np.ndarray:
        """Return the whole number of shots on each axis.

        Give ``shots_per_axis``, or a ``total`` to share out like the planned shots (evenly if there are none).
        """
        if shots_per_axis is not None and total is not None:
            raise InputError("Give either shots_per_axis or a total number of shots, not both.")
        if shots_per_axis is not None:
            counts = _whole_shots("shots_per_axis", shots_per_axis)
            if counts.size not in (1, len(self)):
                raise InputError(f"shots_per_axis has {counts.size} entries for {len(self)} axes.")
            return np.full(len(self), counts)
        if total is not None:
            shares = np.ones(len(self)) if self.shots is None else self.shots
            return apportion(shares, total)
        if self.shots is None:
            raise InputError("The layout plans no shots. Give shots_per_axis.")
        return self.shots.copy()


def _whole_shots(name: str, values: ArrayLike) -> np.ndarray:
    counts = real_array(name, values, 0, _MOST_SHOTS)
    if np.any(counts != np.rint(counts)) or not counts.any():
        raise InputError(f"{name} must be whole numbers, not all zero, got {values!r}.")
    return counts.astype(np.int64)


def apportion(shares: np.ndarray, total: int) -> np.ndarray:
    """Whole numbers, each at least one, that add up to ``total`` in proportion to ``shares``."""
    if total < shares.size:
        raise InputError(
            f"{counted(total, 'shot')} cannot cover {shares.size} axes. "
            f"Allow at least {shares.size} shots, or fewer axes."
        )
    wanted_beyond_one = np.maximum(shares / shares.sum() * total - 1, 0)
    if not wanted_beyond_one.any():
        return np.ones(shares.size, np.int64)
    # Rounding the running sum, and not each number, keeps the total.
    spare_shots = total - shares.size
    running_share = np.cumsum(wanted_beyond_one) / wanted_beyond_one.sum()
    running_shots = np.rint(running_share * spare_shots).astype(np.int64)
    return 1 + np.diff(running_shots, prepend=0)
