"""Effects that lose atoms, in a likelihood whose levels all belong to one spin.

Such an effect takes a level to a pair of counts, and so acts like an effect on the counts. For a small
spin that is lost from and nothing else, its exact response serves. Otherwise its moments do, as a Gaussian.
"""

from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from spintomo.model.chain.chain import Chain, cannot_honour, require
from spintomo.model.chain.correction import Counted, correct, seen_through, true_spin_variance
from spintomo.model.effects.contract import CountEffect, CountMoments, Effect
from spintomo.model.noise import Noise
from spintomo.model.shots import Shots

_CONSUMER = "The likelihood"
_LARGEST_EXACT_J = 50  # beyond it the exact response, with a table for each row, is slow and gains nothing
_NARROWEST_GAUSSIAN = 0.7  # rms of m, from which a Gaussian no longer shows the lattice of the levels
_KEPT = 1e-9  # atoms


def _as_a_count_effect(original: Any, gaussian: bool) -> CountEffect:
    class OnTheCounts(CountEffect):
        name: ClassVar[str] = original.name
        is_gaussian: ClassVar[bool] = gaussian

        def draw(self, up: np.ndarray, down: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
            return original.draw(up, down, rng)

        def response(self, seen_up: np.ndarray, seen_down: np.ndarray, up: np.ndarray, down: np.ndarray) -> np.ndarray:
            return original.response(seen_up, seen_down, up, down)

        def moments(self, up: np.ndarray, down: np.ndarray) -> CountMoments:
            return original.moments(up, down)

    return OnTheCounts()


def loses_atoms(effect: Effect) -> bool:
    """Of an effect on each atom, as far as its moments tell."""
    if not effect.gives("moments"):
        return False
    j = np.ones(2)
    return bool(np.abs(seen_through(effect, j, np.array([1.0, -1.0])).j - j).max() > _KEPT)


def _has_an_exact_response(effects: tuple[Effect, ...], counted: Counted, shots: Shots) -> bool:
    mean_j = np.average(counted.j, weights=shots.count)
    spin_variance, _ = true_spin_variance(counted, shots.count)
    is_alone = len(effects) == 1 and effects[0].gives("response")
    return bool(is_alone and mean_j <= _LARGEST_EXACT_J and not spin_variance)


def with_losses_on_the_counts(shots: Shots, noise: Noise) -> Noise:
    """The same noise, with the first effect that loses atoms and all that follow it at the stage "counts"."""
    chain = Chain.of(noise, shots)
    first = next((index for index, effect in enumerate(chain.atoms) if loses_atoms(effect)), None)
    if first is None:
        return noise
    require(chain.atoms, "moments", _CONSUMER)
    moved = chain.atoms[first:]
    counted = correct(shots, (*moved, *chain.counts), _CONSUMER)
    is_exact = _has_an_exact_response((*chain.atoms, *chain.counts), counted, shots)
    m_variance = np.average(counted.m_variance * np.ones(len(shots)), weights=shots.count)
    if not is_exact and m_variance < _NARROWEST_GAUSSIAN**2:
        reason = "it loses too few atoms to be Gaussian, and the atom number varies or other effects act on the counts"
        raise cannot_honour(_CONSUMER, moved[0], reason, "Leave it out, and keep the whole shots with --atoms.")
    on_the_counts = [_as_a_count_effect(effect, gaussian=not is_exact) for effect in moved]
    others = [effect for effect in noise.effects if not any(effect is each for each in moved)]
    return replace(noise, effects=[*on_the_counts, *others], correlations={})
