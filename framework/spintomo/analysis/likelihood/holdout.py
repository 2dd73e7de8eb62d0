"""Choosing the strength of the regulariser by cross-validation."""

from functools import partial

import numpy as np

from spintomo import kernels
from spintomo.model.noise import Noise
from spintomo.model.splitting import deal
from spintomo.moments.fit import fit_moments
from spintomo.moments.premises import ONE_SPIN
from spintomo.support import progress

from .measurement import AnyMeasurement
from .observations import Observations
from .reference import ReferenceState, maximum_entropy
from .solver import Problem
from .window import Window

FOLDS = 4
_STRONGEST = 3e4  # beyond it, the fit no longer differs from the reference
_WEAKEST = 0.2  # below it, the fit no longer differs from plain maximum likelihood
_STEP = 4.0  # from one strength to the next
_TOLERANCE = 0.3  # in log-likelihood, for each fit
_PRECISION = 1e-12  # of the objective per shot
_CLEAR_LOSS = 3.0  # in held-out log-likelihood; ends the search
_LEVELS_WORTH_THREADS = 32  # smaller problems spend their time in Python, where threads do not help
_OPERATIONS_PER_MATRIX_ELEMENT = 1e3  # in one fit


class _Fold:
    """A fit to all shots but the held-out ones, which follows the strength down."""

    def __init__(self, data: Observations, held_out: np.ndarray, window: Window, whole: ReferenceState) -> None:
        self.held_out = held_out
        self.counts = data.shots.count - held_out
        moments = fit_moments(data.with_counts(self.counts).shots, Noise(), ONE_SPIN)
        reference = maximum_entropy(moments, window, whole.multipliers)
        self.log_reference = reference.function(np.log(reference.weights))
        self.factor = reference.function(np.sqrt(reference.weights))

    def score(self, measurement: AnyMeasurement, strength: float, max_iterations: int) -> float:
        """The log-likelihood of the held-out shots. The fit is kept as the start for the next strength."""
        total = self.counts.sum()
        problem = Problem(measurement, self.counts / total, strength / total, self.log_reference)
        target = max(_TOLERANCE / total, _PRECISION)
        point = problem.solve(self.factor, target, max_iterations, lambda gap: None).point
        self.factor = point.factor / np.linalg.norm(point.factor)
        return float(np.sum(self.held_out * np.log(point.probabilities)))


def _strengths_to_try(shots: float) -> list[float]:
    """From the strongest down. It never outweighs the shots."""
    strengths = [min(shots, _STRONGEST)]
    while strengths[-1] / _STEP > _WEAKEST:
        strengths.append(strengths[-1] / _STEP)
    return strengths


def _is_past_the_best(scores: list[float]) -> bool:
    is_clearly_worse = scores[-1] < max(scores) - _CLEAR_LOSS
    steps_since_the_best = len(scores) - 1 - int(np.argmax(scores))
    return is_clearly_worse or steps_since_the_best >= 2


def choose_strength(
    data: Observations, window: Window, measurement: AnyMeasurement, reference: ReferenceState, max_iterations: int
) -> tuple[float, list[tuple[float, float]]]:
    """Weaken the regulariser step by step, until the held-out shots become less likely: clearly, or twice.

    Returns the best strength, and each one tried with its held-out log-likelihood less the best.
    """
    held_out_counts = deal(data.shots.count, [1 / FOLDS] * FOLDS, seed=0)
    strengths = _strengths_to_try(data.shots.total)
    work = _OPERATIONS_PER_MATRIX_ELEMENT * (window.levels**2 - _LEVELS_WORTH_THREADS**2)
    scores: list[float] = []
    with progress.task("Choosing the regularisation", len(strengths)) as advance:
        folds = kernels.thread_map(lambda held_out: _Fold(data, held_out, window, reference), held_out_counts, work)
        for strength in strengths:
            score_of = partial(_Fold.score, measurement=measurement, strength=strength, max_iterations=max_iterations)
            scores.append(sum(kernels.thread_map(score_of, folds, work)))
            advance(status=f"strength {strength:.3g}")
            if _is_past_the_best(scores):
                break
    best = max(scores)
    tried = [(strength, score - best) for strength, score in zip(strengths, scores)]
    return strengths[scores.index(best)], tried
