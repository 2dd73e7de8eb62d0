"""The plots of one part of a scenario: each metric against what was swept."""

import numbers
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from spintomo.host.verdict import Plot, PointsOfCells, Series

from .comparison import Performance
from .metrics import METRICS, SECONDS
from .plan import in_words
from .sweep import NO_OPTIONS
from .tally import Mean

MOST_PANELS = 16  # of one metric
BOUND = "Cramér–Rao bound"
_INCOMPLETE = ", on only some repeats"
_SHOTS = {"shots": "shots", "shots_per_axis": "shots on each axis"}
_LOGARITHMIC_FROM = 6  # ratio of the largest to the smallest value


def _is_number(value: object) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def _suits_a_logarithm(values: Sequence[float], least_ratio: float = _LOGARITHMIC_FROM) -> bool:
    return bool(min(values) > 0 and max(values) >= least_ratio * min(values))


def _mean_of(performance: Performance, metric: str) -> Mean | None:
    if metric not in performance.means:
        return None
    if metric == SECONDS and performance.median_seconds is not None:
        return Mean(performance.median_seconds, None)
    return Mean(performance.means[metric], performance.errors[metric])


def _values_and_errors(means: Sequence[Mean | None]) -> tuple[np.ndarray, np.ndarray | None]:
    """Each is masked where it is missing."""
    values = np.ma.masked_invalid([np.nan if mean is None else mean.value for mean in means])
    errors = np.ma.masked_invalid([np.nan if mean is None or mean.error is None else mean.error for mean in means])
    return values, errors if errors.count() else None


def _columns(points: Sequence[tuple[float, Mean | None]]) -> tuple[np.ndarray, np.ndarray, np.ndarray | None]:
    """The x, y and error of a curve, from left to right."""
    x, means = zip(*sorted(points, key=lambda point: point[0]))
    return np.array(x), *_values_and_errors(means)


def _setting(key: str, value: object) -> str:
    """For a title. The name of a state or a layout says enough."""
    if key in ("state", "layout"):
        return str(value)
    if key == "noise":
        return "no noise" if value == NO_OPTIONS else str(value).strip("()")
    return in_words({key: value})


class Sweep:
    """Chooses the swept key that goes along x, and gives each value of the others a panel.

    ``labels`` are those of all estimators of the scenario, in the order of their colours.
    """

    def __init__(self, performances: Sequence[Performance], labels: Sequence[str]) -> None:
        self._performances = [performance for performance in performances if performance.means]
        self._labels = tuple(labels)
        values: dict[str, dict[Any, None]] = {}
        for performance in self._performances:
            for key, value in performance.parameters.items():
                values.setdefault(key, {})[value] = None
        self._values = {key: list(found) for key, found in values.items() if len(found) > 1 and key != "estimators"}
        self.key = max(self._values, key=self._claim_to_the_x_axis, default=None)

    def _is_numeric(self, key: str) -> bool:
        return all(map(_is_number, self._values[key]))

    def _claim_to_the_x_axis(self, key: str) -> tuple[bool, bool, int]:
        return key in _SHOTS, self._is_numeric(key), len(self._values[key])

    @property
    def estimators(self) -> list[str]:
        present = {performance.estimator for performance in self._performances}
        return [label for label in self._labels if label in present]

    def _moves_with(self, key: str, other: str) -> bool:
        pairs = {(each.parameters[key], each.parameters[other]) for each in self._performances}
        return len(pairs) == len(self._values[key])

    def _panels(self, key: str) -> dict[str, list[Performance]]:
        """By title."""
        others = [other for other in self._values if not self._moves_with(key, other)]
        panels: dict[str, list[Performance]] = {}
        for performance in self._performances:
            title = "; ".join(_setting(other, performance.parameters[other]) for other in others)
            panels.setdefault(title, []).append(performance)
        return panels

    def _x(self, key: str, performance: Performance) -> float:
        value = performance.parameters[key]
        return value if self._is_numeric(key) else self._values[key].index(value)

    def _curves(
        self, key: str, panel: Sequence[Performance], quantity: Callable[[Performance], Mean | None]
    ) -> list[Series]:
        """A curve is broken where its estimator lost trials. The mean of the remaining ones stands apart."""
        places = {self._x(key, each) for each in panel}
        curves, incomplete_curves = [], []
        for label in self.estimators:
            own = [each for each in panel if each.estimator == label and quantity(each) is not None]
            whole = [(self._x(key, each), quantity(each)) for each in own if not each.lost_trials]
            incomplete = [(self._x(key, each), quantity(each)) for each in own if each.lost_trials]
            if whole:
                gaps = [(x, None) for x in places - {x for x, _ in whole}]
                style: Any = "sweep" if self._is_numeric(key) else "points"
                curves.append(Series(label, *_columns([*whole, *gaps]), style, label))
            if incomplete:
                incomplete_curves.append(Series(label + _INCOMPLETE, *_columns(incomplete), "data"))
        return curves + incomplete_curves

    def _bound(self, key: str, panel: Sequence[Performance], metric: str) -> list[Series]:
        points = sorted({(self._x(key, each), each.bounds[metric]) for each in panel if metric in each.bounds})
        if not points:
            return []
        x, y = np.transpose(points)
        return [Series(BOUND, x, y, style="truth")]

    def _plot(self, key: str, title: str, y_label: str, series: list[Series], *, spans_decades: bool) -> Plot:
        is_numeric = self._is_numeric(key)
        x_is_logarithmic = is_numeric and _suits_a_logarithm(self._values[key])
        y = [float(value) for curve in series for value in np.ma.compressed(curve.y)]
        y_is_logarithmic = spans_decades and _suits_a_logarithm(y, 1 if x_is_logarithmic else _LOGARITHMIC_FROM)
        return Plot(
            title,
            _SHOTS.get(key, key.split(".")[-1]),
            y_label,
            series,
            log="x" * x_is_logarithmic + "y" * y_is_logarithmic,
            x_names=()
            if is_numeric
            else [_setting(key, value).removeprefix(f"{key} = ") for value in self._values[key]],
            groups=self._labels,
        )

    def plots(self, metric: str) -> list[Plot]:
        """None without a sweep, or if no trial has this metric."""
        if self.key is None:
            return []
        about = METRICS[metric]
        plots = []
        for title, panel in self._panels(self.key).items():
            series = self._curves(self.key, panel, lambda performance: _mean_of(performance, metric))
            if series:
                series += self._bound(self.key, panel, metric)
                plots.append(self._plot(self.key, title, about.label, series, spans_decades=about.spans_decades))
        return plots

    def differences_from(self, reference: str) -> list[Plot]:
        """The error of each other estimator less that of this one, on the same shots."""
        if self.key is None:
            return []
        plots = []
        for title, panel in self._panels(self.key).items():
            series = self._curves(self.key, panel, lambda performance: performance.differences.get(reference))
            if series:
                x = sorted({self._x(self.key, performance) for performance in panel})
                series.append(Series(reference, x, np.zeros(len(x)), group=reference))
                label = f"error less that of {reference}"
                plots.append(self._plot(self.key, title, label, series, spans_decades=False))
        return plots

    def error_against_time(self) -> list[Plot]:
        """One plot with a point for each estimator in each cell that it finished, if there are several estimators."""
        if len(self.estimators) < 2:
            return []
        metric = self._performances[0].compared
        series = []
        for label in self.estimators:
            own = [each for each in self._performances if each.estimator == label and metric in each.means]
            whole = [each for each in own if not each.lost_trials]
            if whole:
                seconds = np.array([each.median_seconds for each in whole])
                points = _values_and_errors([_mean_of(each, metric) for each in whole])
                cells = [in_words(each.parameters) for each in whole]
                series.append(PointsOfCells(label, seconds, *points, "points", label, cells))
        labels = METRICS[SECONDS].label, METRICS[metric].label
        return [Plot("Error against time", *labels, series, "xy", groups=self._labels)] if series else []

    def most_often_best(self) -> str | None:
        """The estimator that has the smallest error in the most cells."""
        wins = dict.fromkeys(self.estimators, 0)
        for performance in self._performances:
            wins[performance.estimator] += all(mean.value <= 0 for mean in performance.differences.values())
        return max(wins, key=lambda label: wins[label], default=None)
