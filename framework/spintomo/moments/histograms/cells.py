"""The outcomes of one spin sorted into cells, and figures that are weighted sums of the cells' frequencies."""

from dataclasses import dataclass, replace

import numpy as np

from spintomo.model.chain.chain import Chain, cannot_honour, require
from spintomo.model.chain.responses import atom_response, is_gaussian
from spintomo.moments.statistic import Statistic
from spintomo.support.errors import InputError
from spintomo.support.notes import SIGMA_N
from spintomo.tomography.corrected import CorrectedShots

_REACH = 2.5  # standard deviations of the counting noise beyond +-j, after which the end cells take all
_ANY_AZIMUTH = 10.0  # radians rms, which leave 2e-22 of the order q = 1
_NARROW_NOISE = 1.0  # rms of m below which cells of width one would lose some of what was seen
_ROUNDING = 1e-6  # of an outcome
_EVEN_NOISE = 0.05  # relative spread of the counting noise that one response can stand for


@dataclass(frozen=True, eq=False)
class Cells:
    """Each row's ``setting`` and ``cell``. ``response`` [cell, level] holds for the levels m = +j ... -j.

    A setting is an axis. It is apart from its opposite only if the detector treats up and down unalike.
    """

    two_j: int
    theta: np.ndarray
    phi: np.ndarray
    sigma_phi: np.ndarray
    sigma_omega: np.ndarray
    setting: np.ndarray
    cell: np.ndarray
    response: np.ndarray
    edges: np.ndarray  # between the cells, descending in m
    is_bounded: bool

    @classmethod
    def of(
        cls,
        readings: CorrectedShots,
        j: float,
        consumer: str,
        *,
        m: np.ndarray | None = None,
        m_variance: np.ndarray | None = None,
        edges: np.ndarray | None = None,
    ) -> "Cells":
        """``m`` and ``m_variance`` stand in for those of the readings, and ``edges`` for the ones that suit them."""
        require_gaussian_counts(readings.chain, consumer)
        axes, two_j = readings.axes, round(2 * j)
        m = readings.as_set.m if m is None else m
        sigma = one_sigma(readings.as_set.m_variance if m_variance is None else m_variance, readings.count, consumer)
        edges = _edges(j, sigma) if edges is None else edges
        response = _chances_of_cells(edges, two_j, sigma)
        on_each_atom = atom_response(readings.chain.atoms, two_j, consumer)
        if on_each_atom is not None:
            response = response @ on_each_atom

        sign = axes.sign * np.ones(m.size)
        if np.allclose(response, response[::-1, ::-1], rtol=0, atol=1e-12):
            m, sign = sign * m, np.ones(m.size)
        distinct, setting = np.unique(2 * axes.of_row + (sign < 0), return_inverse=True)
        axis, is_reversed = np.divmod(distinct, 2)
        sigma_omega = np.sqrt(axes.total(np.square(axes.sigma_omega)) / axes.count).round(12)
        return cls(
            two_j,
            theta=np.where(is_reversed, np.pi - axes.theta[axis], axes.theta[axis]),
            phi=axes.phi[axis] + np.pi * is_reversed,
            sigma_phi=axes.sigma_phi[axis],
            sigma_omega=sigma_omega[axis],
            setting=setting,
            cell=np.searchsorted(-edges, -m),
            response=response,
            edges=edges,
            is_bounded=sigma == 0,
        )

    def averaged_over_the_phase(self) -> "Cells":
        """For a phase-symmetric state, each setting might as well have had a random azimuth."""
        return replace(self, sigma_phi=np.full(self.theta.size, _ANY_AZIMUTH))

    @property
    def is_phase_averaged(self) -> bool:
        return bool(np.all(self.sigma_phi == _ANY_AZIMUTH))

    def histogram(self, count: np.ndarray) -> np.ndarray:
        """The shots as [setting, cell], for these counts of the rows."""
        shape = (self.theta.size, len(self.response))
        return np.bincount(self.setting * shape[1] + self.cell, count, shape[0] * shape[1]).reshape(shape)


def require_gaussian_counts(chain: Chain, consumer: str) -> None:
    require(chain.axis, "response", consumer)
    for effect in chain.counts:
        if not is_gaussian((effect,)):
            raise cannot_honour(consumer, effect, "it is not Gaussian")


def require_outcomes_of_the_spin(m: np.ndarray, j: float) -> None:
    """Without counting noise, every m must be a level of the spin."""
    nearest_level = j - np.clip(np.rint(j - m), 0, 2 * j)
    if np.abs(m - nearest_level).max() > _ROUNDING:
        raise InputError("m takes values that are no outcomes of the spin. State the detection noise " + SIGMA_N + ".")


def one_sigma(m_variance: np.ndarray | float, count: np.ndarray, consumer: str) -> float:
    variances = np.maximum(m_variance * np.ones(count.size), 0)
    mean = float(np.average(variances, weights=count))
    if np.sqrt(np.average((variances - mean) ** 2, weights=count)) > 2 * _EVEN_NOISE * mean:
        raise InputError(f"{consumer} needs about the same detection noise in every shot. Select shots that have it.")
    return float(np.sqrt(mean))


def _edges(j: float, sigma: float) -> np.ndarray:
    """Symmetric about m = 0. With no noise each level has its own cell."""
    if not sigma:
        return j - 0.5 - np.arange(round(2 * j))
    width = 0.5 if sigma < _NARROW_NOISE else float(np.floor(sigma))
    inner_cells = round(2 * j / width) + 2 * int(_REACH * sigma / width) + 1
    return width * (inner_cells / 2 - np.arange(inner_cells + 1))


def _chances_of_cells(edges: np.ndarray, two_j: int, sigma: float) -> np.ndarray:
    from scipy.special import ndtr

    levels = two_j / 2 - np.arange(two_j + 1)
    above = ndtr((levels - edges[:, None]) / max(sigma, 1e-9))
    return np.diff(above, axis=0, prepend=0.0, append=1.0)


def weighted_frequencies(weights: np.ndarray, histogram: np.ndarray, *, infinite: bool, bias: float = 0.0) -> Statistic:
    """The sum over settings of the mean of ``weights`` [setting, cell] over their shots.

    The weights should have a mean near zero on each setting: a lone shot's scatter is taken around that.
    """
    shots = histogram.sum(axis=1)
    used = shots > 0
    weights, histogram, shots = weights[used], histogram[used], shots[used, None]
    means = np.sum(weights * histogram / shots, axis=1, keepdims=True)
    if infinite:
        return Statistic(float(means.sum()), 0.0, bias=bias)
    is_lone = shots < 2
    deviations = weights - np.where(is_lone, 0.0, means)
    variance = np.sum(histogram * deviations**2 / (shots * np.where(is_lone, 1.0, shots - 1)))

    is_seen = histogram > 0
    is_plausible = is_seen.copy()
    is_plausible[:, 1:] |= is_seen[:, :-1]
    is_plausible[:, :-1] |= is_seen[:, 1:]
    largest_steps = np.max(np.abs(deviations) * is_plausible / shots, axis=1)
    typical_step = np.sum(largest_steps**3) / max(np.sum(largest_steps**2), 1e-300)
    return Statistic(float(means.sum()), float(variance), step=float(typical_step), bias=bias)
