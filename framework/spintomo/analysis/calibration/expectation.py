"""The mean and variance of a coherent state's counts, from the moments of the effects.

If a shot's atom number is not known, its counted j tells only that. What is left to compare is m at
that j: one channel. If it is known, j is a second channel.
"""

from dataclasses import dataclass

import numpy as np

from spintomo.model.chain.chain import Chain
from spintomo.model.chain.correction import Counted, passed_through
from spintomo.model.noise import Noise
from spintomo.support.errors import InputError

from .reference import Bins, ReferenceShots

_MOST_NEWTON_STEPS = 10  # the counts are linear in j but for a clock shift, so two mostly do
_AT_A_POLE = 0.99  # the cosine of the angle between the axis and the state
_NEAR_ENOUGH = 0.5  # in j; from there the counts are extrapolated


@dataclass(frozen=True, eq=False)
class Expectation:
    """``mean`` and ``variance`` are [channel, bin], and channel 0 is m. The rest are of each bin.

    Within a bin, m rises by ``slope`` for a unit of the counted j. ``shared`` is the covariance of
    the counted j with the residual of m.
    """

    mean: np.ndarray
    variance: np.ndarray
    slope: np.ndarray
    shared: np.ndarray
    true_j: np.ndarray

    def residuals(self, reference: ReferenceShots, bins: Bins) -> np.ndarray:
        """As [channel, row]."""
        at = bins.of_row
        slope = self.slope[at]
        seen = np.array([reference.m - slope * (reference.j - bins.j[at]), reference.j + slope * reference.m])
        return seen[: len(self.mean)] - self.mean[:, at]


def does_not_settle() -> InputError:
    return InputError(
        "The calibration does not converge: these effects do not describe the reference. Check that it is a coherent "
        "state and that its angles are right, or name other effects."
    )


def _cosines(chain: Chain, direction: np.ndarray, bins: Bins, j: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean cosine between the true axis and the state, and its mean square."""
    if not chain.axis:
        cosine = np.resize(bins.vectors @ direction, j.size)
        return cosine, cosine**2
    first, second = chain.true_axes(np.resize(bins.theta, j.size), np.resize(bins.phi, j.size), 2 * j).moments()
    return first @ direction, second.reshape(-1, 9) @ np.outer(direction, direction).ravel()


def _counts_of(chain: Chain, technical: float, direction: np.ndarray, bins: Bins, j: np.ndarray) -> Counted:
    """At the true spins j, which may run through the bins several times.

    ``technical`` is the variance of a random error of the pulse area.
    """
    polarisation, mean_square = _cosines(chain, direction, bins, j)
    projection_noise = j / 2 * (1 - mean_square)
    from_the_axis = j**2 * (mean_square - polarisation**2 + technical * (1 - polarisation**2))
    counted = Counted(j, j * polarisation, m_variance=projection_noise + from_the_axis)
    for effect in (*chain.atoms, *chain.counts):
        counted = passed_through(effect, counted)
    return counted


def _at_known_spins(chain: Chain, technical: float, reference: ReferenceShots, bins: Bins) -> Expectation:
    """The two channels should be uncorrelated. That makes them the populations at a pole, and m and j elsewhere."""
    counts = _counts_of(chain, technical, reference.direction, bins, bins.j)
    nothing = np.zeros(bins.j.size)
    if not reference.total_is_counted:
        return Expectation(counts.m[None], counts.m_variance[None], slope=nothing, shared=nothing, true_j=bins.j)
    cosine = bins.vectors @ reference.direction
    slope = np.where(np.abs(cosine) > _AT_A_POLE, np.sign(cosine), 0.0)
    mean = np.array([counts.m - slope * (counts.j - bins.j), counts.j + slope * counts.m])
    of_the_total = counts.j_variance + 2 * slope * counts.covariance + slope**2 * counts.m_variance
    variance = np.array([counts.variance_around(slope), of_the_total])
    return Expectation(mean, variance, slope, shared=nothing, true_j=bins.j)


def _halves(counted: Counted) -> list[Counted]:
    columns = np.empty((5, counted.j.size))
    columns[:3] = counted.j, counted.m, counted.m_variance
    columns[3] = counted.j_variance
    columns[4] = counted.covariance
    by_half = columns.reshape(5, 2, -1).swapaxes(0, 1)
    return [Counted(j, m, j_variance, m_variance, covariance) for j, m, m_variance, j_variance, covariance in by_half]


def _at_counted_spins(
    chain: Chain, technical: float, reference: ReferenceShots, bins: Bins, j: np.ndarray
) -> Expectation:
    """Newton's method finds the true spins that are counted as those of the bins."""
    for _ in range(_MOST_NEWTON_STEPS):
        here, above = _halves(_counts_of(chain, technical, reference.direction, bins, np.concatenate([j, j + 1])))
        if not np.all(above.j > here.j):
            raise does_not_settle()
        step = (bins.j - here.j) / (above.j - here.j)
        j = j + step
        if np.abs(step).max() < _NEAR_ENOUGH:
            break
    slope = (above.m - here.m) / (above.j - here.j)
    mean = here.m + step * (above.m - here.m)
    variance = (1 - step) * here.variance_around(slope) + step * above.variance_around(slope)
    return Expectation(mean[None], variance[None], slope, here.covariance - slope * here.j_variance, j)


def expectation_of(
    noise: Noise, technical: float, reference: ReferenceShots, bins: Bins, near: Expectation | None = None
) -> Expectation:
    """``near`` is that of the same bins under nearly the same noise, and saves time."""
    chain = Chain.of(noise)
    if reference.known_j is not None:
        return _at_known_spins(chain, technical, reference, bins)
    return _at_counted_spins(chain, technical, reference, bins, bins.j if near is None else near.true_j)
