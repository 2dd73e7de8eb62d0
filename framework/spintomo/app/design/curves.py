"""The figures of some layouts as curves over the degree."""

from collections.abc import Mapping

import numpy as np

from spintomo.design.prediction.linear import Prediction
from spintomo.design.score import Score
from spintomo.host.verdict import Plot, Series

_ROUNDING = 1e-16  # a floor, since a logarithmic axis cannot show zero
_NO_BIAS = 1e-12
_NO_ALIASING = 1e-9


def _conditioning_plot(scores: Mapping[str, Score]) -> Plot:
    series = []
    for name, score in scores.items():
        series.append(Series(name, np.arange(score.conditioning.size), score.conditioning, group=name))
    highest = max(score.k_max for score in scores.values())
    series.append(Series("lower bound", [0, highest], [1, 1], style="dashed"))
    return Plot("Conditioning", "degree k", "least-squares variance / ideal", series, "y")


def _aliasing_plot(scores: Mapping[str, Score]) -> Plot:
    series = []
    for name, score in scores.items():
        series.append(Series(name, np.arange(1, score.k_max + 1), score.aliasing[1:].clip(_ROUNDING)))
    return Plot("Aliasing of backprojection", "degree k", "rms relative error", series, "y")


def _best_prediction(score: Score) -> tuple[str, Prediction]:
    """With no expected state there is no bias to see, and on aliased axes only an inversion really has none."""
    predictions = score.predictions
    label = min(predictions, key=lambda label: predictions[label].error)
    hides_its_bias = predictions[label].floor < _NO_BIAS and score.aliasing.max() > _NO_ALIASING
    if hides_its_bias and score.inversion is not None:
        label = score.inversion
    return label, predictions[label]


def _error_plots(scores: Mapping[str, Score]) -> list[Plot]:
    errors = []
    biases = []
    for name, score in scores.items():
        if not score.predictions:
            continue
        label, best = _best_prediction(score)
        k = np.arange(1, best.variance.size)
        errors.append(Series(f"{name}: {label}", k, np.sqrt(best.bias + best.variance)[1:]))
        biases.append(Series(f"{name}: {label}", k, np.sqrt(best.bias)[1:].clip(_ROUNDING)))
    plots = []
    if errors:
        plots.append(Plot("Predicted error", "degree k", "rms error, summed over q", errors, "y"))
    if any(np.max(curve.y) > _NO_BIAS for curve in biases):
        plots.append(Plot("The bias in it", "degree k", "bias, summed over q", biases, "y"))
    return plots


def plots_by_degree(scores: Mapping[str, Score]) -> list[Plot]:
    return [_conditioning_plot(scores), _aliasing_plot(scores), *_error_plots(scores)]
