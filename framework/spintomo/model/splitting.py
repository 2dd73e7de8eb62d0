"""Dealing shots out at random: some choose what to test or how to fit, and the others are held out."""

from collections.abc import Sequence

import numpy as np

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)  # these are the constants of the generator SplitMix64
_MIXERS = (np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB))
_NEIGHBOURS = 2
_NEARLY_GAUSSIAN = 1000  # shots in a cell


def _mixed(bits: np.ndarray) -> np.ndarray:
    bits = bits + _GOLDEN
    for shift, mixer in zip((30, 27), _MIXERS):
        bits = (bits ^ (bits >> np.uint64(shift))) * mixer
    return bits ^ (bits >> np.uint64(31))


def _uniform_from(content: np.ndarray) -> np.ndarray:
    """A pseudo-random number from 0 to 1 for each column, which follows it and the next few."""
    own = np.zeros(content.shape[1], np.uint64)
    for numbers in content:
        own = _mixed(own ^ np.ascontiguousarray(numbers + 0.0, dtype=float).view(np.uint64))
    bits = own
    for distance in range(1, _NEIGHBOURS + 1):
        bits = _mixed(bits) ^ np.roll(own, -distance)
    return ((_mixed(bits) >> np.uint64(11)) + 0.5) / 2.0**53


def _binomial_quantile(chance: np.ndarray, shots: np.ndarray, share: float) -> np.ndarray:
    from scipy.special import bdtr, ndtri

    gaussian = np.rint(shots * share + ndtri(chance) * np.sqrt(shots * share * (1 - share))).clip(0, shots)
    is_few = shots < _NEARLY_GAUSSIAN
    few, chance = shots[is_few], chance[is_few]
    below, above = np.full(few.size, -1), few.copy()  # the quantile lies above the one, and not above the other
    while np.any(is_open := above - below > 1):
        middle = (below[is_open] + above[is_open]) // 2
        is_reached = bdtr(middle, few[is_open], share) >= chance[is_open]
        above[is_open] = np.where(is_reached, middle, above[is_open])
        below[is_open] = np.where(is_reached, below[is_open], middle)
    gaussian[is_few] = above
    return gaussian


def whole_shots(counts: np.ndarray) -> np.ndarray:
    """The nearest whole numbers, and at least one for any count above zero."""
    return np.where(counts > 0, np.maximum(np.rint(counts), 1), 0).astype("<i8")


def deal(counts: np.ndarray, shares: Sequence[float], seed: int) -> np.ndarray:
    """Each count dealt out among the shares, as [share, ...]. Fractions are split like the nearest whole count."""
    whole = whole_shots(counts)
    dealt = np.moveaxis(np.random.default_rng(seed).multinomial(whole, shares), -1, 0)
    count_of_a_shot = counts / np.maximum(whole, 1)
    return np.minimum(dealt * count_of_a_shot, counts)


def deal_by_content(counts: np.ndarray, content: np.ndarray, share: float) -> tuple[np.ndarray, np.ndarray]:
    """A random ``share`` of each count, and the rest, for cells that are sorted by their ``content`` [number, cell].

    Each cell's draw follows its own content and count, and those of its neighbours. So one shot more or less changes
    only a few cells, and yet no cell is dealt alike in every run.
    """
    whole = whole_shots(counts)
    chosen = _binomial_quantile(_uniform_from(np.vstack([content, whole])), whole, share)
    first = counts * (chosen / np.maximum(whole, 1))
    return first, counts - first
