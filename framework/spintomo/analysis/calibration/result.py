"""What a calibration gives."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from spintomo.host.verdict import Plot, Table
from spintomo.model.noise import Noise
from spintomo.support.tables import PrintsAsTable
from spintomo.support.wording import counted, p_equals, with_error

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
    """A Calibration holds the noise model that `calibrate` fitted to reference shots. It prints as a table.

    noise: the fitted model, with the standard errors and correlations of its values.
    values: each fitted value, under a name such as "detector.gain_up".
    covariance: the covariance matrix of those values, in their order.
    p_value: the goodness of fit of the means and variances; None if the shots are too few to test it.
    warnings: the values that could not be told apart and what to measure, and the reason for a rejection.
    plots: the reference beside the fit, for `spintomo.plots.panel`.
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
        """This is True if the model fails the goodness-of-fit test at the level 0.001, or the counts are clipped."""
        return bool(self.noise.rejection)

    def _answer(self) -> list[str]:
        return [*self.warnings, verdict_of(self)]

    def _table(self) -> tuple[list[list[str]], list[str]]:
        table = table_of(self)
        rows = [[str(cell) for cell in row] for row in (table.header, *table.rows)]
        return rows, list(self.notes)


def verdict_of(calibration: Calibration) -> str:
    shots = counted(calibration.shots, "reference shot")
    if calibration.rejected:
        return f"The calibration from {shots} is rejected. With its noise, no claim will be made."
    if calibration.p_value is None:
        return f"The noise model was fitted to {shots}. Too few of them are alike to test the fit."
    return f"The noise model fits the {shots} (goodness of fit: {p_equals(calibration.p_value)})."


def _row(name: str, fitted: CalibratedValue) -> list[str]:
    if fitted.error is None:
        return [name, f"{fitted.value:g}", "not determined, so left at this value"]
    text = with_error(fitted.value, fitted.error)
    return [name, text, f"depends on {', '.join(fitted.confounded_with)}" if fitted.confounded_with else ""]


def table_of(calibration: Calibration) -> Table:
    rows = [_row(name, fitted) for name, fitted in calibration.values.items()]
    return Table("The fitted values", ["option", "value ± standard error", "remark"], rows)
