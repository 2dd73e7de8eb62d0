"""What a calibration gives."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from spintomo.host.verdict import Plot, Table
from spintomo.model.noise import Noise
from spintomo.support.tables import PrintsAsTable
from spintomo.support.wording import with_error

REJECT = 1e-3  # the p-value below which a fit counts as rejected, as for `goodness_of_fit`


@dataclass(frozen=True)
class CalibratedValue:
    """One option with its standard error, which is None if it was left as it stood.

    If it is ``confounded_with`` values that were left so, it holds only as far as they are right.
    """

    value: float
    error: float | None
    confounded_with: tuple[str, ...] = ()

    @property
    def is_identified(self) -> bool:
        """Whether the reference determines it on its own."""
        return self.error is not None and not self.confounded_with


@dataclass(frozen=True, eq=False, repr=False)
class Calibration(PrintsAsTable):
    """``noise`` has the fitted values with their errors and correlations. It prints as a table.

    values: by names such as "detector.gain_up".
    covariance: of those, in their order.
    p_value: of the means and variances that the fit leaves; None if the shots are too few to tell.
    warnings: what could not be told apart, and what to measure; and a fit that is rejected.
    plots: for `spintomo.plots.panel`.
    """

    noise: Noise
    values: Mapping[str, CalibratedValue]
    covariance: np.ndarray
    shots: float
    p_value: float | None
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    plots: tuple[Plot, ...]

    @property
    def rejected(self) -> bool:
        """Whether the effects fail to describe the reference, at the level 0.001, or its counts are clipped."""
        return bool(self.noise.rejection)

    def _table(self) -> tuple[list[list[str]], list[str]]:
        table = table_of(self)
        rows = [[str(cell) for cell in row] for row in (table.header, *table.rows)]
        return rows, [*self.warnings, *self.notes]


def _row(name: str, fitted: CalibratedValue) -> list[str]:
    if fitted.error is None:
        return [name, f"{fitted.value:g}", "not determined, and left as it is"]
    text = with_error(fitted.value, fitted.error)
    return [name, text, f"assumes {', '.join(fitted.confounded_with)}" if fitted.confounded_with else ""]


def table_of(calibration: Calibration) -> Table:
    rows = [_row(name, fitted) for name, fitted in calibration.values.items()]
    return Table("The fitted values", ["option", "value ± standard error", "remark"], rows)
