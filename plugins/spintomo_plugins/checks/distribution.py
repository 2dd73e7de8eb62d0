from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from spintomo import Shots
from spintomo.plugin import Cell, Finding, Plot, Series, Study, Verdict, effects_at, outcome_probabilities

from ._statistics import TINY, StatisticalCheck, exact
from ._truth import with_cell

_FEWEST_SHOTS = 1000  # that could show a fault
_FEWEST_EXPECTED = 10  # shots in a bin, for χ²
_BIN_EDGES = np.linspace(-3, 3, 21) + 0.0173  # in standard deviations; the offset keeps them off whole counts
_LARGEST_TABLE = 2e7  # chances of seen populations, given the true ones
_EXACT = 1e-9  # difference of a probability that is listed
_PLOTTED_CELLS = 3


@dataclass(frozen=True, eq=False)
class _Populations:
    """Pairs of whole populations, and their chances as [axis, pair]."""

    up: np.ndarray
    down: np.ndarray
    chances: np.ndarray

    def behind(self, effect: Any) -> "_Populations":
        """For an effect on each atom, which cannot add any."""
        most = int(np.max(self.up + self.down))
        up, down = np.nonzero(np.add.outer(np.arange(most + 1), np.arange(most + 1)) <= most)
        response = effect.response(up[:, None], down[:, None], self.up[None, :], self.down[None, :])
        return _Populations(up, down, self.chances @ np.transpose(response))


@dataclass(frozen=True, eq=False)
class _Bins:
    """``of`` gives the bin of each row of some shots. ``chances`` are [axis, bin], and ``places`` are to plot."""

    quantity: str
    of: Callable[[Shots], np.ndarray]
    chances: np.ndarray
    places: np.ndarray


def _has_an_exact_distribution(cell: Cell) -> bool:
    on_the_counts = effects_at(cell.noise, "counts")
    others = [effect for effect in cell.noise.effects if effect.stage != "counts"]
    is_gaussian = len(on_the_counts) < 2 and all(getattr(effect, "is_gaussian", False) for effect in on_the_counts)
    is_small = not effects_at(cell.noise, "atoms") or (2 * cell.j) ** 4 < _LARGEST_TABLE
    return is_gaussian and is_small and all(effect.gives("response") and not effect.follows_time for effect in others)


def _populations(cell: Cell) -> _Populations:
    """Before the effects on the counts."""
    on_the_axes = replace(cell.noise, sigma_n=0, effects=[e for e in cell.noise.effects if e.stage == "axis"])
    atoms, chances = cell.noise.atom_numbers(cell.j)
    theta, phi = cell.layout.theta, cell.layout.phi
    blocks = cell.source.each(
        atoms, lambda n, state: chances[n] * outcome_probabilities(state, theta, phi, on_the_axes)
    )
    down = np.concatenate([np.arange(number + 1) for number in atoms])
    populations = _Populations(np.repeat(atoms, atoms + 1) - down, down, np.hstack(blocks))
    for effect in effects_at(cell.noise, "atoms"):
        populations = populations.behind(effect)
    return populations


def _whole_bins(populations: _Populations) -> _Bins:
    """One for each pair, and a last one for all outcomes that should never occur."""
    pairs = list(zip(populations.up.tolist(), populations.down.tolist()))
    index = {pair: number for number, pair in enumerate(pairs)}

    def bin_of(shots: Shots) -> np.ndarray:
        seen = zip((shots.j + shots.m).round(9).tolist(), (shots.j - shots.m).round(9).tolist())
        return np.array([index.get(pair, len(pairs)) for pair in seen])

    chances = np.pad(populations.chances, ((0, 0), (0, 1)))
    return _Bins("m", bin_of, chances, np.append((populations.up - populations.down) / 2, 0))


def _gaussian_bins(quantity: str, populations: _Populations, mean: np.ndarray, variance: np.ndarray) -> _Bins:
    """Of j or m, which is Gaussian for each pair."""
    from scipy.special import ndtr

    chances = populations.chances.mean(axis=0)
    centre = chances @ mean
    edges = centre + _BIN_EDGES * np.sqrt(chances @ ((mean - centre) ** 2 + variance) + _EXACT)
    edges = edges[edges > 0] if quantity == "j" else edges  # a miscounted j stops at zero
    below = ndtr((edges - mean[:, None]) / np.sqrt(variance + TINY)[:, None])
    in_bins = populations.chances @ np.diff(below, prepend=0, append=1)
    places = np.append(edges, 2 * edges[-1] - edges[-2]) - (edges[1] - edges[0]) / 2
    return _Bins(quantity, lambda shots: np.searchsorted(edges, getattr(shots, quantity)), in_bins, places)


def _bins_of(cell: Cell) -> list[_Bins]:
    populations = _populations(cell)
    on_the_counts: tuple[Any, ...] = effects_at(cell.noise, "counts")
    if not on_the_counts:
        return [_whole_bins(populations)]
    seen = on_the_counts[0].moments(populations.up.astype(float), populations.down.astype(float))
    each = np.ones(populations.up.size)
    both = each * (seen.up_variance + seen.down_variance)
    return [
        _gaussian_bins("m", populations, each * (seen.up - seen.down) / 2, (both - 2 * seen.covariance) / 4),
        _gaussian_bins("j", populations, each * (seen.up + seen.down) / 2, (both + 2 * seen.covariance) / 4),
    ]


def _histogram(cell: Cell, bins: _Bins) -> np.ndarray:
    """Of all repeats, as [axis, bin]."""
    counts = np.zeros(bins.chances.shape)
    for shots in map(cell.shots, range(cell.repeats)):
        distances = np.hypot(shots.theta[:, None] - cell.layout.theta, shots.phi[:, None] - cell.layout.phi)
        np.add.at(counts, (np.argmin(distances, axis=1), bins.of(shots)), shots.count)
    return counts


def _pearson(counts: np.ndarray, expected: np.ndarray) -> tuple[float, int]:
    """χ² and its degrees of freedom. The rare bins of each axis are pooled, and count only if they are too full."""
    is_common = expected >= _FEWEST_EXPECTED
    statistic = np.sum((counts - expected)[is_common] ** 2 / expected[is_common])
    rare_excess = np.sum((counts - expected) * ~is_common, axis=1)
    rare_expected = np.sum(expected * ~is_common, axis=1)
    statistic += np.sum(rare_excess**2 / np.maximum(rare_expected, _FEWEST_EXPECTED))
    bins = is_common.sum(axis=1) + (rare_expected > 1)
    return float(statistic), int(np.maximum(bins - 1, 0).sum())


def _plot(cell: Cell, bins: _Bins, shares: np.ndarray) -> Plot:
    places, place = np.unique(bins.places, return_inverse=True)
    drawn = Series("drawn", places, np.bincount(place, shares[0]), style="points")
    true = Series("exact", places, np.bincount(place, bins.chances[0]), style="truth")
    return Plot(with_cell("The first axis", cell), bins.quantity, "probability", [drawn, true])


class Distribution(StatisticalCheck):
    """The shots follow the exact distribution of the state behind the noise. It needs no estimator."""

    name = "distribution"
    honours_effects = True
    applies_to = "effects that give their response and do not change in time, and at most one Gaussian on the counts"

    def _finding(self, label: str, counts: np.ndarray, chances: np.ndarray, false_alarm: float) -> Finding:
        from scipy.stats import chi2

        statistic, dof = _pearson(counts, chances * counts.sum(axis=1, keepdims=True))
        dof = max(dof, 1)
        most = chi2.isf(false_alarm, dof)
        label += ": χ² per degree of freedom"
        finding = Finding(label, 1.0, statistic / dof, np.sqrt(2 / dof), most / dof - 1, "passed")
        if statistic > most:
            return replace(finding, status="failed")
        if counts.sum() < _FEWEST_SHOTS:
            return replace(finding, status="inconclusive", repeats_factor=_FEWEST_SHOTS / counts.sum())
        return finding

    def _tests(self, cell: Cell, false_alarm: float) -> Iterator[tuple[Finding, Plot]]:
        for bins in _bins_of(cell):
            counts = _histogram(cell, bins)
            shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), TINY)
            label = with_cell(bins.quantity, cell)
            if cell.infinite:
                finding = exact(f"{label}: error of a probability", np.abs(shares - bins.chances).max(), 0, _EXACT)
            else:
                finding = self._finding(label, counts, bins.chances, false_alarm)
            yield finding, _plot(cell, bins, shares)

    def evaluate(self, study: Study) -> Verdict:
        cells = list(filter(_has_an_exact_distribution, study.cells))
        false_alarm = self.judge(2 * len(cells)).false_alarm
        tests = [test for cell in cells for test in self._tests(cell, false_alarm)]
        worst_first = sorted(tests, key=lambda test: -test[0].measured)
        return Verdict(
            "The histograms along each axis agree with the exact distribution of the state behind the noise, "
            "as closely as their shots can show.",
            f"Pearson's χ², for {self.rate}. The plots show the cells that agree least.",
            [finding for finding, _ in tests],
            [plot for _, plot in worst_first[:_PLOTTED_CELLS]],
        )
