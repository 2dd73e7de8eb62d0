"""Dealing shots out at random: some choose what to test or how to fit, and the others are held out."""

import hashlib
from collections.abc import Sequence

import numpy as np


def checksum_seed(*arrays: np.ndarray) -> int:
    """A seed that follows the data. A fixed one would always pick the same ranks among sorted outcomes."""
    content = b"".join(array.tobytes() for array in arrays)
    return int.from_bytes(hashlib.sha256(content).digest(), "little")


def whole_shots(counts: np.ndarray) -> np.ndarray:
    """The nearest whole numbers, and at least one for any count above zero."""
    return np.where(counts > 0, np.maximum(np.rint(counts), 1), 0).astype("<i8")


def deal(counts: np.ndarray, shares: Sequence[float], seed: int) -> np.ndarray:
    """Each count dealt out among the shares, as [share, ...]. Fractions are split like the nearest whole count."""
    whole = whole_shots(counts)
    dealt = np.moveaxis(np.random.default_rng(seed).multinomial(whole, shares), -1, 0)
    count_of_a_shot = counts / np.maximum(whole, 1)
    return np.minimum(dealt * count_of_a_shot, counts)
