"""The state of the Legendre recurrence for blocks of LANES axes, as the order q advances."""

from typing import Any

import numpy as np

from .compiler import GROW, HUGE, SHRINK, TINY, inlined
from .lanes import LANES, any_above, load, spread, store, where_above
from .legendre import Y00

# Offsets of a block's fields. REAL + i IMAG is exp(i q phi - q^2 sigma^2 / 2).
U, SIN, START, SCALE, TURN_REAL, TURN_IMAG, REAL, IMAG, DECAY, DECAY_STEP, BLOCK = range(0, 11 * LANES, LANES)
SEGMENT = 32  # degrees between rescalings; a value grows by less than 2**170 in as many
NEGLIGIBLE = 1e-22


def aligned_zeros(size: int) -> np.ndarray:
    """Zeros that start on a cache line: a vector that straddles two costs two loads."""
    raw = np.zeros(size + 8)
    start = (-raw.ctypes.data % 64) // 8
    return raw[start : start + size]


def make_blocks(u: np.ndarray, sin: np.ndarray, phi: Any = 0.0, sigma: Any = 0.0) -> np.ndarray:
    """The state at q = 0, flat. Spare lanes of the last block hold zeros."""
    count = -(-u.size // LANES)
    decay = np.exp(-0.5 * sigma**2)
    fields = (u, sin, Y00, 0.0, np.cos(phi), np.sin(phi), 1.0, 0.0, decay, decay * decay)
    blocks = aligned_zeros(count * BLOCK)
    padded = np.zeros(count * LANES)
    for index, field in enumerate(fields):
        padded[: u.size] = field
        blocks.reshape(count, -1, LANES)[:, index] = padded.reshape(count, LANES)
    return blocks


@inlined
def next_order(blocks: np.ndarray, at: int, q: int) -> None:
    """Advance the block at offset ``at`` from order q - 1 to q."""
    start = load(blocks, at + START) * load(blocks, at + SIN) * -np.sqrt(1.0 + 0.5 / q)
    store(blocks, at + START, start * where_above(start, TINY, 1.0, GROW))
    store(blocks, at + SCALE, load(blocks, at + SCALE) + where_above(start, TINY, 0.0, 1.0))
    real, imag = load(blocks, at + REAL), load(blocks, at + IMAG)
    cos, sin = load(blocks, at + TURN_REAL), load(blocks, at + TURN_IMAG)
    decay = load(blocks, at + DECAY) * where_above(real * real + imag * imag, 1e-60, 1.0, 0.0)
    store(blocks, at + REAL, (real * cos - imag * sin) * decay)
    store(blocks, at + IMAG, (real * sin + imag * cos) * decay)
    store(blocks, at + DECAY, decay * load(blocks, at + DECAY_STEP))


@inlined
def rescale(previous: Any, current: Any, scale: Any) -> tuple[Any, Any, Any]:
    factor = where_above(current, HUGE, SHRINK, 1.0)
    return previous * factor, current * factor, scale - where_above(current, HUGE, 1.0, 0.0)


@inlined
def awake(scale: Any) -> Any:
    """1 in the lanes that hold their true value, 0 in those that are still scaled up."""
    return where_above(scale, 0.5, 0.0, 1.0)


@inlined
def skip_negligible(blocks: np.ndarray, at: int, step: np.ndarray, q: int, k_max: int) -> tuple[int, Any, Any, Any]:
    """The first segment of order q in which a lane matters: its k, p_{k-1}, p_k and scale.

    k exceeds k_max if there is none; then no higher order of this block matters either.
    """
    u = load(blocks, at + U)
    previous, current, scale = spread(0.0), load(blocks, at + START), load(blocks, at + SCALE)
    k = q
    while k <= k_max and not any_above(current * awake(scale), NEGLIGIBLE):
        low, high = previous, current
        for degree in range(k + 1, min(k + SEGMENT, k_max + 1) + 1):
            factor = step[np.uintp(degree)]
            low, high = high, (factor - factor * u) * high - low
        low, high, new_scale = rescale(low, high, scale)
        if any_above(high * awake(new_scale), NEGLIGIBLE):
            break
        previous, current, scale = low, high, new_scale
        k += SEGMENT
    return k, previous, current, scale
