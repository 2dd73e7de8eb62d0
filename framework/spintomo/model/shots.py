"""Stern-Gerlach outcomes, measured or simulated."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..limits import MAX_J
from .noise import MAX_POINTING
from .values import check_polar, columns, real_array

RANGES = {
    "theta": (-1e6, 1e6),
    "phi": (-1e6, 1e6),
    "j": (0, MAX_J),
    "m": (-2 * MAX_J, 2 * MAX_J),
    "count": (0, 1e18),
    "weight": (0, 1e100),
    "sigma_n": (0, MAX_J),
    "sigma_omega": (0, MAX_POINTING),
    "sigma_phi": (0, np.pi),
}


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Shots:
    """Rows of outcomes (j, m) along axes (theta, phi), in radians. Scalars are repeated.

    j and m stay as measured, unrounded. ``count`` is the number of shots in a row, any non-negative
    real; infinite data are rows whose counts are probabilities. ``weight`` is the paper's c_n for
    each shot of the row, in any normalisation; without it the weights come from the axes. A
    ``sigma_*`` column overrides that part of the `Noise` shot by shot. ``notes`` say how the rows
    were read.

    >>> Shots(theta=0.0, phi=0.0, j=1, m=[1, 0, -1], count=[7, 2, 1])
    Shots(10 shots in 3 rows, j = 1)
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
    notes: tuple[str, ...]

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
        notes: tuple[str, ...] = (),
    ) -> None:
        required = {"theta": theta, "phi": phi, "j": j, "m": m, "count": 1.0 if count is None else count}
        optional = {"weight": weight, "sigma_n": sigma_n, "sigma_omega": sigma_omega, "sigma_phi": sigma_phi}
        given = required | {name: column for name, column in optional.items() if column is not None}
        checked = columns("the shots", {name: real_array(name, c, *RANGES[name]) for name, c in given.items()})
        for name in RANGES:
            object.__setattr__(self, name, checked.get(name))
        object.__setattr__(self, "notes", tuple(notes))
        check_polar(self.theta)
        if not self.count.any():
            raise InputError("Every count is zero, so there are no shots. Check the count column.")
        if self.weight is not None and not np.any(self.weight * self.count):
            raise InputError("Every shot has weight zero. Give positive weights, or none.")

    def __len__(self) -> int:
        return self.m.size

    def __repr__(self) -> str:
        low, high = self.j.min(), self.j.max()
        spin = f"{low:g}" if low == high else f"{low:.5g} to {high:.5g}"
        return f"Shots({self.total:.10g} shots in {len(self)} rows, j = {spin})"

    @property
    def total(self) -> float:
        """The number of shots."""
        return float(self.count.sum())

    @property
    def mean_j(self) -> float:
        """The mean of the measured j."""
        return float(np.sum(self.count * self.j) / self.total)

    @property
    def is_counted(self) -> bool:
        """Whether the counts are whole numbers, as opposed to probabilities or frequencies."""
        return bool(np.all(self.count == np.rint(self.count)))

    def to_dict(self) -> dict[str, np.ndarray]:
        """The columns that are present, by name."""
        return {name: column for name in RANGES if (column := getattr(self, name)) is not None}

    def select(self, rows: np.ndarray) -> "Shots":
        """The rows that a mask or an index array picks."""
        return Shots(**{name: column[rows] for name, column in self.to_dict().items()}, notes=self.notes)

    def replace(self, **changes: ArrayLike | None) -> "Shots":
        """The same shots with some columns replaced, or removed by None."""
        return Shots(**{**self.to_dict(), **changes}, notes=self.notes)  # type: ignore[arg-type]

    def occupied(self) -> "Shots":
        """Without the rows whose count is zero."""
        return self if self.count.all() else self.select(self.count > 0)
