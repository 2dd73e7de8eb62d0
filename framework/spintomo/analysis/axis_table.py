"""The sample mean and variance of m on each axis, from the unrounded shots."""

from dataclasses import dataclass

import numpy as np

from ..model.noise import Noise
from ..model.shots import Shots
from ..tomography.geometry import merge_on_sphere
from ..tomography.outcomes import Axes


@dataclass(frozen=True)
class AxisStatistics:
    """``variance`` is the unbiased sample variance, noise included; None for a single shot."""

    theta: float
    phi: float
    shots: float
    mean: float
    mean_error: float | None
    variance: float | None
    variance_error: float | None


def by_axis(shots: Shots, most: int) -> list[tuple[AxisStatistics, Shots]]:
    """Each distinct axis with its shots, opposite ones turned to agree; empty if there are more than ``most``."""
    shots = shots.occupied()
    axes = Axes.of(shots, Noise())
    if len(axes) > 20 * most:
        return []
    sites, site = merge_on_sphere(axes.vectors)
    if len(sites) > most:
        return []
    sign = np.sign(np.sum(axes.vectors * sites[site], axis=1))[axes.of_row]
    order = np.argsort(site[axes.of_row], kind="stable")
    found = []
    for rows in np.split(order, np.cumsum(np.bincount(site[axes.of_row]))[:-1]):
        own = Shots(
            shots.theta[rows[0]], shots.phi[rows[0]], shots.j[rows], shots.m[rows] * sign[rows], shots.count[rows]
        )
        n, mean = own.total, float(np.average(own.m, weights=own.count))
        second, fourth = (float(np.average((own.m - mean) ** power, weights=own.count)) for power in (2, 4))
        mean_error = variance_error = None
        variance = None if shots.is_counted else second
        if shots.is_counted and n > 1:
            variance = second * n / (n - 1)
            mean_error = float(np.sqrt(variance / n))
            variance_error = float(np.sqrt(max(fourth - second**2 * (n - 3) / (n - 1), 0) / n))
        found.append(
            (AxisStatistics(float(own.theta[0]), float(own.phi[0]), n, mean, mean_error, variance, variance_error), own)
        )
    return found
