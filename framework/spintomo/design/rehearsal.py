"""Many simulated runs on a few axes, fast enough to search with.

The outcome distribution along each axis is worked out once. A shot with another atom number or a jittered axis takes
a draw from it, moved and scaled to its own exact mean and variance. For a small spin, such shots are sampled exactly.
"""

import numpy as np

from spintomo.host.contracts import Sampler
from spintomo.host.registry import resolve
from spintomo.model.chain.drawing import draw_readout, draw_settings
from spintomo.model.layout import Layout
from spintomo.model.noise import Noise
from spintomo.model.shots import Shots
from spintomo.model.states.decohered import moments_of_any
from spintomo.model.states.local_state import LocalState, chances_of_levels
from spintomo.model.states.source import Source
from spintomo.model.values import unit_vectors
from spintomo.tomography.any_state import outcome_probabilities

_EXACT_SAMPLER = "stern-gerlach"
_SMALLEST_SCALED_J = 50
_MOST_LEVELS = 2000  # of a table; a wider distribution is smooth, and is tabulated in strides
_POOL_FACTOR = 30  # times the shots of a typical run, which are picked from so many
_SMALLEST_POOL = 30_000
_LARGEST_POOL = 1_000_000


class Rehearsal:
    """Runs of one state."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.state = source.prepared(source.j)
        self.moments = moments_of_any(self.state)
        self._tables: dict[tuple[float, float], tuple[np.ndarray, np.ndarray, int]] = {}

    def _tabulate(self, layout: Layout) -> None:
        """For each axis: levels j - m, their cumulative chances, and the stride between them."""
        new = [axis for axis in dict.fromkeys(zip(layout.theta, layout.phi)) if axis not in self._tables]
        if isinstance(self.state, LocalState):
            for axis in new:
                levels, chances, stride = chances_of_levels(self.state, *axis, _MOST_LEVELS)
                self._tables[axis] = levels, np.cumsum(chances), stride
        elif new:
            theta, phi = np.transpose(new)
            for axis, chances in zip(new, outcome_probabilities(self.state, theta, phi, Noise())):
                self._tables[axis] = np.arange(chances.size), np.cumsum(np.maximum(chances, 0)), 1

    def _undisturbed(self, layout: Layout, counts: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """m along the axes as they were set, at the mean atom number."""
        self._tabulate(layout)
        drawn = []
        for axis, count in zip(zip(layout.theta, layout.phi), counts):
            levels, cumulative, stride = self._tables[axis]
            cell = np.searchsorted(cumulative, cumulative[-1] * rng.random(count))
            drawn.append(levels[cell] + rng.integers(stride, size=count) - stride // 2)
        return self.source.j - np.concatenate(drawn)

    def _mean_and_variance(self, theta: np.ndarray, phi: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        axes = unit_vectors(theta, phi)
        return axes @ self.moments.mean, np.maximum(np.sum(axes @ self.moments.covariance * axes, axis=1), 0)

    def run(self, layout: Layout, counts: np.ndarray, noise: Noise, rng: np.random.Generator) -> Shots:
        """The rows are grouped by axis."""
        j = self.source.j
        is_disturbed = (
            noise.moves_axes or noise.sigma_atoms or any(each.stage == "atom-number" for each in noise.effects)
        )
        if is_disturbed and j < _SMALLEST_SCALED_J:
            return resolve(Sampler, _EXACT_SAMPLER, {})(
                self.source, Layout(layout.theta, layout.phi), counts, noise, rng
            )

        theta, phi = np.repeat(layout.theta, counts), np.repeat(layout.phi, counts)
        m = self._undisturbed(layout, counts, rng)
        true_j = np.full(m.size, j)
        time = None
        if is_disturbed:
            order = rng.permutation(m.size)  # so that a drift acts on all the axes alike
            time = np.argsort(order)
            atoms, true_theta, true_phi = (
                each[time] for each in draw_settings(noise, j, theta[order], phi[order], rng)
            )
            true_j = atoms / 2
            mean, variance = self._mean_and_variance(theta, phi)
            own_mean, own_variance = (true_j / j * each for each in self._mean_and_variance(true_theta, true_phi))
            shrunk = (m - mean) * np.sqrt(np.minimum(own_variance / np.maximum(variance, 1e-300), 1))
            added = rng.normal(0, np.sqrt(np.maximum(own_variance - variance, 0)))
            m = true_j - np.clip(np.rint(true_j - own_mean - shrunk - added), 0, atoms)
        is_timed = any(effect.follows_time for effect in noise.effects)
        return Shots(theta, phi, *draw_readout(noise, true_j, m, rng), time=time if is_timed else None)

    def typical_run(self, layout: Layout, counts: np.ndarray, noise: Noise) -> Shots:
        """One without luck: on each axis, evenly spaced quantiles of a much longer run."""
        pool_size = np.clip(_POOL_FACTOR * counts.sum(), _SMALLEST_POOL, _LARGEST_POOL)
        factor = max(int(pool_size / counts.sum()), 1)
        rng = np.random.default_rng(0)
        pool = self.run(layout, factor * counts, noise, rng)
        picked = []
        for start, count in zip(factor * (np.cumsum(counts) - counts), counts):
            rows = np.arange(start, start + factor * count)
            if count:
                residual = pool.m[rows] - pool.j[rows] * pool.m[rows].sum() / pool.j[rows].sum()
                picked.append(rows[np.argsort(residual)][factor // 2 :: factor])
        return pool.select(np.concatenate(picked))
