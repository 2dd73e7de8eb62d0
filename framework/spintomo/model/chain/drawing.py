"""Drawing what happens to each shot before and after its quantum outcome."""

from typing import Any

import numpy as np

from spintomo.model.effects.contract import Effect
from spintomo.model.noise import Noise
from spintomo.support.errors import InputError

from .chain import Chain


def _drawn(effect: Any, *arguments: Any) -> np.ndarray:
    """What the effect draws, as rows of one value for each shot."""
    values = np.asarray(effect.draw(*arguments))
    if values.shape[-1:] != arguments[0].shape or not np.isfinite(values).all():
        raise InputError(f"The {effect.subject()} must draw one finite value for each shot. Correct its method draw.")
    return values


def _whole(effect: Effect, values: np.ndarray, least: int) -> np.ndarray:
    if np.any(values % 1) or values.min() < least:
        raise InputError(
            f"At the stage {effect.stage!r}, the {effect.subject()} must draw whole numbers of at least {least}."
        )
    return values.astype(np.int64)


def draw_settings(
    noise: Noise, j: float, theta: np.ndarray, phi: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Draw and return each shot's atom number and true angles under the ``noise``, with the generator ``rng``.

    ``j`` is the mean spin, and ``theta`` and ``phi`` are the angles that were set.
    """
    chain = Chain.of(noise)
    atoms = np.full(theta.size, round(2 * j))
    # The jitter does not depend on the atom number. It is drawn first, so that a seed keeps its shots.
    for effect in chain.axis[: chain.jitter]:
        theta, phi = _drawn(effect, theta, phi, atoms, rng)
    for effect in chain.atom_number:
        atoms = _whole(effect, _drawn(effect, atoms, rng), least=1)
    for effect in chain.axis[chain.jitter :]:
        theta, phi = _drawn(effect, theta, phi, atoms, rng)
    return atoms, theta, phi


def draw_readout(noise: Noise, j: np.ndarray, m: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Draw and return the measured j and m of each shot from its true ``j`` and ``m``, under the ``noise``.

    The randomness comes from ``rng``. A miscounted j stops at zero.
    """
    chain = Chain.of(noise)
    up = np.rint(j + m).astype(np.int64)
    down = np.rint(j - m).astype(np.int64)
    for effect in chain.atoms:
        up, down = _whole(effect, _drawn(effect, up, down, rng), least=0)
    for effect in chain.counts:
        up, down = _drawn(effect, up, down, rng)
    return np.maximum((up + down) / 2, 0), (up - down) / 2
