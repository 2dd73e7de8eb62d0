"""What both a study's report and a reconstruction's report say about an estimate, in tables and sentences."""

from collections.abc import Sequence

from spintomo.analysis.quantities.of_any_estimate import SmallestVariance, VarianceReading
from spintomo.analysis.quantities.of_one_spin import PhysicalFigure
from spintomo.host.verdict import Table
from spintomo.model.estimate import Bias, Estimate
from spintomo.support.wording import axis_text, decibels, with_error

ONLY_OF_THE_ESTIMATE = (
    "These values describe the estimate, and certify nothing. Their bias can be many times their statistical "
    "scatter, so the scatter is not a confidence interval."
)

_BIAS_OF_A_PROJECTION = (
    "This estimate is biased: it keeps the blur of the noise, and positivity turns shot noise into a "
    "background. Purity and the fidelity to a pure state come out low, and variances high."
)
_BIAS_NOTES: dict[Bias, str] = {
    "unstated": (
        "The estimator does not say how it is biased. Positivity alone biases purity, Fisher information and fidelity."
    ),
    # A linear estimate has a state only if it was projected onto one.
    "blur": _BIAS_OF_A_PROJECTION,
    "shrinkage": _BIAS_OF_A_PROJECTION,
    "projection": _BIAS_OF_A_PROJECTION,
    "regulariser": (
        "The regulariser biases the estimate toward the most mixed state with the measured moments, so purity, "
        "Fisher information and the fidelity to a pure state tend to come out low. On few axes, the purity of a "
        "mixed state can come out high."
    ),
    "overfitting": "Plain maximum likelihood overfits: purity and Fisher information of a mixed state come out high.",
}


def bias_note(estimate: Estimate) -> str:
    """Which way the figures of a physical estimate err."""
    return _BIAS_NOTES[estimate.bias]


def _variance_row(reading: VarianceReading) -> list[object]:
    if reading.variance is None:
        return [reading.method, None, None]
    relative = "negative" if reading.db is None else decibels(reading.db, reading.db_error)
    return [reading.method, with_error(reading.variance, reading.error), relative]


def squeezing_table(smallest: SmallestVariance) -> Table:
    title = f"Smallest variance, along {axis_text(smallest.theta, smallest.phi)}"
    rows = [_variance_row(reading) for reading in smallest.readings]
    return Table(title, ["method", "variance, less noise", "relative to j/2"], rows)


def assuming(text: str, assumes: Sequence[str]) -> str:
    """A figure with what it rests on beside it."""
    return f"{text} (assumes: {', '.join(assumes)})" if assumes else text


def figure_text(figure: PhysicalFigure) -> str:
    if figure.value is None:
        return "withheld"
    text = with_error(figure.value, figure.error) if figure.error else f"{figure.value:.3f}"
    low, high = figure.interval or (0.0, 1.0)
    if high < 1:
        text += f", and the counts allow {low:.3f} to {high:.3f}"
    elif low > 0:
        text += f", and the counts prove {low:.3f}"
    if not figure.determined:
        text += ", but undetermined by these axes"
    return assuming(text, figure.assumes)


def physical_table(figures: Sequence[PhysicalFigure]) -> Table:
    if all(figure.scatter is None for figure in figures):
        return Table("The physical state", ["figure", "value"], [[each.name, figure_text(each)] for each in figures])
    rows = [[figure.name, figure_text(figure), figure.scatter, figure.shift] for figure in figures]
    return Table("The physical state", ["figure", "value", "scatter under resampling", "shift under resampling"], rows)
