"""Choosing the strength of the regulariser by cross-validation."""

from functools import partial

import numpy as np

from .. import kernels, progress
from ..model.noise import Noise
from ..moments.fit import fit_moments
from .measurement import Measurement
from .observations import Observations
from .reference import Reference, maximum_entropy
from .solver import Problem
from .window import Window

FOLDS = 4
_STRONGEST, _WEAKEST, _STEP = 3e4, 0.2, 4.0
_TOLERANCE = 0.3  # in log-likelihood, for each fit
_CLEAR_LOSS = 3.0  # in held-out log-likelihood; ends the search


class _Fold:
    """A fit to all shots but the held-out ones, which follows the strength down."""

    def __init__(self, data: Observations, held_out: np.ndarray, window: Window, whole: Reference) -> None:
        self.held_out, self.counts = held_out, data.shots.count - held_out
        reference = maximum_entropy(
            fit_moments(data.with_counts(self.counts).shots, Noise()), window, whole.multipliers
        )
        self.log_reference = reference.function(np.log(reference.weights))
        self.factor = reference.function(np.sqrt(reference.weights))

    def score(self, measurement: Measurement, strength: float, most: int) -> float:
        total = self.counts.sum()
        problem = Problem(measurement, self.counts / total, strength / total, self.log_reference)
        point = problem.solve(self.factor, max(_TOLERANCE / total, 1e-12), most, lambda gap: None).point
        self.factor = point.factor / np.linalg.norm(point.factor)
        return float(np.sum(self.held_out * np.log(point.probabilities)))


def _split_into_folds(counts: np.ndarray) -> np.ndarray:
    """The held-out counts as [observation, fold]. Counts that are not whole are split like the nearest that are."""
    whole = np.maximum(np.rint(counts), 1).astype(np.int64)
    shares = np.random.default_rng(0).multinomial(whole, np.full(FOLDS, 1 / FOLDS))
    return np.minimum(shares * (counts / whole)[:, None], counts[:, None])


def choose_strength(
    data: Observations, window: Window, measurement: Measurement, reference: Reference, most: int
) -> tuple[float, list[tuple[float, float]]]:
    """Weaken the regulariser step by step, until the held-out shots become less likely: clearly, or twice.

    Returns the best strength, and each one tried with its held-out log-likelihood less the best.
    """
    shares = _split_into_folds(data.shots.count)
    strengths = [min(data.shots.total, _STRONGEST)]
    while strengths[-1] / _STEP > _WEAKEST:
        strengths.append(strengths[-1] / _STEP)
    steps = 1e3 * (window.levels**2 - 32**2)  # tiny problems spend their time in Python, where threads do not help
    scores: list[float] = []
    with progress.task("Choosing the regularisation", len(strengths)) as advance:
        folds = kernels.thread_map(lambda held_out: _Fold(data, held_out, window, reference), shares.T, steps)
        for strength in strengths:
            score = partial(_Fold.score, measurement=measurement, strength=strength, most=most)
            scores.append(sum(kernels.thread_map(score, folds, steps)))
            advance(status=f"strength {strength:.3g}")
            if scores[-1] < max(scores) - _CLEAR_LOSS or np.argmax(scores) < len(scores) - 2:
                break
    best = max(scores)
    return strengths[scores.index(best)], [(strength, score - best) for strength, score in zip(strengths, scores)]
