"""What a check reports. Plots are data here; the report draws them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from spintomo.support.errors import FaultError, unknown

Status = Literal["passed", "failed", "inconclusive", "skipped"]
_WORST_FIRST: tuple[Status, ...] = ("failed", "inconclusive", "passed")


@dataclass(frozen=True)
class Finding:
    """A Finding is one comparison of a measured number with its prediction.

    ``error`` is the standard error, None for an exact computation. ``tolerance`` is the largest
    accepted difference. A finding without a ``status`` only informs. For an inconclusive one,
    ``repeats_factor`` says how many times the repeats would decide it, if its value holds.
    """

    label: str
    predicted: float | None
    measured: float
    error: float | None = None
    tolerance: float | None = None
    status: Status | None = None
    repeats_factor: float | None = None

    def __post_init__(self) -> None:
        if self.status is not None and self.status not in get_args(Status):
            raise FaultError(f"The finding {self.label!r}: {unknown('status', self.status, get_args(Status))}")


@dataclass(frozen=True, eq=False)
class Series:
    """A Series is one curve of a `Plot`. Series of one ``group`` share a colour.

    The style "truth" is a black line, and "data" are grey points.

    A "sweep" is points with error bars, joined by a line.
    """

    label: str
    x: ArrayLike
    y: ArrayLike
    error: ArrayLike | None = None
    style: Literal["line", "dashed", "points", "truth", "data", "sweep"] = "line"
    group: str | None = None


@dataclass(frozen=True, eq=False)
class PointsOfCells(Series):
    """A series whose x does not tell which cell of a sweep each point is. The CSV of its figure names the ``cells``."""

    cells: Sequence[str] = ()


@dataclass(frozen=True, eq=False)
class Plot:
    """A Plot describes curves on one pair of axes. ``log`` names the logarithmic axes, as in "xy".

    With ``x_names``, x counts through those categories from zero. The ``groups`` take the colours in their order,
    whether they are drawn or not, so that several plots agree.
    """

    title: str
    x_label: str
    y_label: str
    series: Sequence[Series]
    log: str = ""
    x_range: tuple[float, float] | None = None
    y_range: tuple[float, float] | None = None
    x_names: Sequence[str] = ()
    groups: Sequence[str] = ()


@dataclass(frozen=True, eq=False)
class SpherePlot:
    """A SpherePlot describes the Wigner function of some multipoles [k, q], to be drawn on the sphere."""

    title: str
    values: np.ndarray


@dataclass(frozen=True, eq=False)
class Table:
    """A Table holds rows of text and numbers under a header, for a report."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[object]]


@dataclass(frozen=True, eq=False)
class Verdict:
    """A Verdict is the result of a check. ``claim`` states the prediction, and ``basis`` the origin of
    the tolerances.
    """

    claim: str
    basis: str = ""
    findings: Sequence[Finding] = ()
    plots: Sequence[Plot | SpherePlot] = ()
    tables: Sequence[Table] = ()

    @property
    def status(self) -> Status:
        """This is the worst status of the findings, or "skipped" if none has a status."""
        found = {finding.status for finding in self.findings}
        for status in _WORST_FIRST:
            if status in found:
                return status
        return "skipped"
