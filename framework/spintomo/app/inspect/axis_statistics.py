"""The sample mean and variance of m on one axis, from the unrounded shots."""

from dataclasses import dataclass

import numpy as np

from spintomo.model.shots import Shots
from spintomo.tomography.unseen import UNSEEN_SHOTS


@dataclass(frozen=True)
class AxisStatistics:
    """``variance`` is the unbiased sample variance, noise included; None for a single shot."""

    theta: float
    phi: float
    shots: float
    mean: float
    mean_error: float | None = None
    variance: float | None = None
    variance_error: float | None = None


def statistics_of(shots: Shots) -> AxisStatistics:
    theta = float(shots.theta[0])
    phi = float(shots.phi[0])
    n = shots.total
    mean = float(np.average(shots.m, weights=shots.count))
    second_moment = float(np.average((shots.m - mean) ** 2, weights=shots.count))
    if shots.infinite:
        return AxisStatistics(theta, phi, n, mean, variance=second_moment)
    if n < 2:
        return AxisStatistics(theta, phi, n, mean)
    fourth_moment = float(np.average((shots.m - mean) ** 4, weights=shots.count))
    variance = second_moment * n / (n - 1)
    mean_error = np.sqrt(variance / n)
    variance_error = np.sqrt(max(fourth_moment - second_moment**2 * (n - 3) / (n - 1), 0) / n)
    least_error = UNSEEN_SHOTS / n
    return AxisStatistics(
        theta,
        phi,
        n,
        mean,
        mean_error=float(max(mean_error, least_error)),
        variance=variance,
        variance_error=float(max(variance_error, least_error)),
    )
