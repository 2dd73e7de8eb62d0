"""The run against its order."""

import numpy as np

from spintomo.host.verdict import Plot, Series

from .order import Order
from .residuals import Residuals

_DRAWN_SHOTS = 1500
_STRETCHES = 30  # of the run, each with its mean
_FEWEST_AVERAGES = 8  # that fit into the run, for an Allan deviation
_POINTS_IN_A_DECADE = 5


def allan_deviation(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The numbers of values in an average, and the overlapping Allan deviation for each.

    >>> allan_deviation(np.arange(16.0))[1].round(4)
    array([0.7071, 1.4142])
    """
    longest = max(values.size // _FEWEST_AVERAGES, 1)
    lengths = np.unique(np.geomspace(1, longest, int(_POINTS_IN_A_DECADE * np.log10(longest)) + 2).round().astype(int))
    sums = np.concatenate([[0.0], np.cumsum(values - values.mean())])
    deviations = []
    for length in lengths:
        means = (sums[length:] - sums[:-length]) / length
        deviations.append(np.sqrt(np.mean((means[length:] - means[:-length]) ** 2) / 2))
    return lengths, np.array(deviations)


def _against_time(time: np.ndarray, values: np.ndarray, is_stray: np.ndarray) -> list[Series]:
    """The arrays are in the order of the run."""
    sound_time, sound = time[~is_stray], values[~is_stray]
    drawn = slice(None, None, sound.size // _DRAWN_SHOTS + 1)
    stretches = np.array_split(np.arange(sound.size), min(_STRETCHES, sound.size))
    middles = [sound_time[stretch].mean() for stretch in stretches]
    series = [
        Series("shots", sound_time[drawn], sound[drawn], style="data"),
        Series("mean of a stretch", middles, [sound[stretch].mean() for stretch in stretches]),
    ]
    if is_stray.any():
        series.append(
            Series("outliers", time[is_stray][:_DRAWN_SHOTS], values[is_stray][:_DRAWN_SHOTS], style="points")
        )
    return series


def _allan_plot(named_values: dict[str, np.ndarray]) -> Plot:
    series = []
    lengths = np.ones(1)
    for name, values in named_values.items():
        if values.std() > 1e-9 * np.abs(values).max():
            lengths, deviations = allan_deviation(values / values.std())
            series.append(Series(name, lengths, deviations, style="points"))
    series.append(Series("white noise", lengths, lengths**-0.5, style="dashed"))
    return Plot("Allan deviation", "shots in an average", "relative to one shot", series, log="xy")


def run_plots(
    order: Order, atoms: np.ndarray, residuals: Residuals, of_strays: np.ndarray, is_stray: np.ndarray
) -> list[Plot]:
    """``residuals`` hold the sound rows, ``of_strays`` the others, and the rest every row."""
    standardised = np.empty(atoms.size)
    standardised[~is_stray] = residuals.standardised
    standardised[is_stray] = of_strays
    y_label = "standardised residual of m"
    drawn = slice(None, None, atoms.size // _DRAWN_SHOTS + 1)
    by_atoms = [Series("", atoms[~is_stray][drawn], standardised[~is_stray][drawn], style="data")]
    plots = [Plot("Residuals against the atom number", "atom number", y_label, by_atoms)] if np.ptp(atoms) else []
    if order.time is None:
        return plots
    in_order = np.argsort(order.time, kind="stable")
    time = order.time[in_order] - order.time.min()
    atoms, standardised, is_stray = atoms[in_order], standardised[in_order], is_stray[in_order]
    x_label = "time since the first shot" if order.is_timed else "row"
    return [
        Plot("Atom number", x_label, "atom number", _against_time(time, atoms, is_stray)),
        Plot("Standardised residuals", x_label, y_label, _against_time(time, standardised, is_stray)),
        _allan_plot({"residuals": standardised[~is_stray], "atom number": atoms[~is_stray]}),
        *plots,
    ]
