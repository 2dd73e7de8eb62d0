"""Counts that the camera or a script has cut off at a limit. No effect describes that."""

import numpy as np

from .reference import ReferenceShots

_FEWEST_SHOTS_IN_A_PILE = 5
_LEAST_SHARE = 0.002
_ROUNDING = 1e-7  # of the largest count
_NEARBY = 0.1  # atoms from the limit, within which unclipped counts would be as dense as at it
_NEXT_WHOLE_COUNT = 1.5
_STEEP = 2


def _piles_up_at(limit: float, population: np.ndarray, count: np.ndarray, *, expects_scatter: bool) -> bool:
    distance = np.abs(population - limit)
    is_at_the_limit = distance <= _ROUNDING * np.abs(population).max()
    pile = count[is_at_the_limit].sum()
    if pile < max(_FEWEST_SHOTS_IN_A_PILE, _LEAST_SHARE * count.sum()):
        return False
    are_whole = np.allclose(population, np.rint(population))
    if are_whole and not expects_scatter:
        return False  # a sharp detector piles whole counts up at their ends anyway
    is_nearby = ~is_at_the_limit & (distance < (_NEXT_WHOLE_COUNT if are_whole else _NEARBY))
    return bool(pile > _STEEP * count[is_nearby].sum())


def clipping_in(reference: ReferenceShots, *, blurs_empty_states: bool) -> str | None:
    """Where the counts are clipped, with the remedy. An empty state that the detector blurs also counts negative."""
    populations = {"n_up": reference.j + reference.m, "n_down": reference.j - reference.m}
    for name, population in populations.items():
        is_never_negative = population.min() > -_ROUNDING * np.abs(population).max()
        if is_never_negative and _piles_up_at(0.0, population, reference.count, expects_scatter=blurs_empty_states):
            return f"The counts {name} are clipped at zero. Keep the negative counts, and calibrate again."
        largest = float(population.max())
        if reference.total_is_counted and _piles_up_at(largest, population, reference.count, expects_scatter=False):
            return f"The counts {name} are clipped at {largest:g}. Keep the detector below saturation."
    return None
