"""A linear estimate from millions of exact probabilities, without making a row of each."""

from collections.abc import Callable

import numpy as np

from spintomo import kernels
from spintomo.model.axis_histograms import AxisHistograms
from spintomo.model.estimate import Estimate
from spintomo.model.noise import Noise
from spintomo.model.shots import Shots
from spintomo.model.states.multipoles import Multipoles

from .linear import LinearFit

FEWEST_COUNTS = 4_000_000  # fewer go the way of measured shots, which exact data are there to test


def estimate_from_histograms(
    fit_of: Callable[[Shots, Noise], LinearFit], histograms: AxisHistograms, noise: Noise
) -> Estimate | None:
    """The fit is set up for one row on each axis, and applied to the histograms. None if rows are needed."""
    if histograms.counts.size < FEWEST_COUNTS or noise.effects:
        return None
    layout, totals = histograms.layout, histograms.counts.sum(axis=1)
    one_row_each = Shots(layout.theta, layout.phi, histograms.j, histograms.j, totals, layout.weight, infinite=True)
    fit = fit_of(one_row_each, noise)
    outcomes = fit.outcomes
    is_a_row_an_axis = np.array_equal(outcomes.axes.of_row, np.arange(len(layout)))
    if not is_a_row_an_axis or np.any(outcomes.shots.m != histograms.j):
        return None

    two_m = np.rint(2 * histograms.m).astype(np.int64)
    t_k0 = kernels.outcome_table(two_m[0], two_m, fit.map.k_max, outcomes.applied_alpha[0])
    weight_of_a_count = (outcomes.weight / totals)[:, None]
    unfinished = fit.map.apply(lambda axes: weight_of_a_count[axes] * (histograms.counts[axes] @ t_k0))
    return fit.describe(Multipoles(fit.map.finish(unfinished)))
