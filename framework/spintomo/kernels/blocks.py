"""The state of the Legendre recurrence for blocks of LANES axes, as the order q advances.

``blocks`` is a flat array of shape [block, field, lane], with one axis in each lane. A field of the
block that starts at the offset ``at`` is read with ``load(blocks, at + FIELD)``.
"""

import math
from typing import Any

import numpy as np

from .compiler import GROW, HUGE, SHRINK, TINY, inlined
from .lanes import DOUBLE_BYTES, LANES, any_above, load, spread, store, where_above
from .legendre import Y00

U = 0 * LANES  # 1 - |cos(theta)|
SIN = 1 * LANES  # sin(theta)
START = 2 * LANES  # P_qq(theta), from which the recurrence in k starts, is START * SHRINK**SCALE
SCALE = 3 * LANES
TURN_REAL = 4 * LANES  # exp(i phi)
TURN_IMAG = 5 * LANES
REAL = 6 * LANES  # the wave exp(i q phi - q^2 sigma^2 / 2)
IMAG = 7 * LANES
DECAY = 8 * LANES  # exp(-(2q + 1) sigma^2 / 2), by which the wave shrinks on the way to q + 1
DECAY_STEP = 9 * LANES  # exp(-sigma^2), by which DECAY does
PREVIOUS = 10 * LANES  # where the sweep over k has paused: p_{k-1} and p_k, both times SHRINK**PAUSED_SCALE
CURRENT = 11 * LANES
PAUSED_SCALE = 12 * LANES
BLOCK = 13 * LANES  # doubles in a block

SEGMENT = 32  # degrees between rescalings; a value grows by less than 2**170 in as many
NEGLIGIBLE = 1e-22  # a Legendre function that is lost in the rounding of a sum of terms near one
_DEAD_WAVE = 1e-60  # squared size at which a wave is set to zero, before it reaches the slow subnormal numbers
_CACHE_LINE_BYTES = 64


def aligned_zeros(size: int) -> np.ndarray:
    """Zeros that start on a cache line: a vector that straddles two costs two loads."""
    raw = np.zeros(size + _CACHE_LINE_BYTES // DOUBLE_BYTES)
    bytes_to_next_line = -raw.ctypes.data % _CACHE_LINE_BYTES
    start = bytes_to_next_line // DOUBLE_BYTES
    return raw[start : start + size]


def make_blocks(u: np.ndarray, sin: np.ndarray, phi: Any = 0.0, sigma: Any = 0.0) -> np.ndarray:
    """The state at q = 0, flat. Spare lanes of the last block hold zeros."""
    count = math.ceil(u.size / LANES)
    decay = np.exp(-0.5 * sigma**2)
    fields = {
        U: u,
        SIN: sin,
        START: Y00,
        SCALE: 0.0,
        TURN_REAL: np.cos(phi),
        TURN_IMAG: np.sin(phi),
        REAL: 1.0,
        IMAG: 0.0,
        DECAY: decay,
        DECAY_STEP: decay * decay,
    }
    blocks = aligned_zeros(count * BLOCK)
    by_block = blocks.reshape(count, BLOCK)
    padded = np.zeros(count * LANES)
    for offset, field in fields.items():
        padded[: u.size] = field
        by_block[:, offset : offset + LANES] = padded.reshape(count, LANES)
    return blocks


@inlined
def next_order(blocks: np.ndarray, at: int, q: int) -> None:
    """Advance the block at offset ``at`` from order q - 1 to q: P_qq = -sqrt(1 + 1/2q) sin(theta) P_q-1,q-1."""
    start = load(blocks, at + START) * load(blocks, at + SIN) * -np.sqrt(1.0 + 0.5 / q)
    store(blocks, at + START, start * where_above(start, TINY, 1.0, GROW))
    store(blocks, at + SCALE, load(blocks, at + SCALE) + where_above(start, TINY, 0.0, 1.0))

    real, imag = load(blocks, at + REAL), load(blocks, at + IMAG)
    cos, sin = load(blocks, at + TURN_REAL), load(blocks, at + TURN_IMAG)
    decay = load(blocks, at + DECAY) * where_above(real * real + imag * imag, _DEAD_WAVE, 1.0, 0.0)
    store(blocks, at + REAL, (real * cos - imag * sin) * decay)
    store(blocks, at + IMAG, (real * sin + imag * cos) * decay)
    store(blocks, at + DECAY, decay * load(blocks, at + DECAY_STEP))


@inlined
def next_degree(factor: float, u: Any, previous: Any, current: Any) -> Any:
    """p_{k+1} from p_{k-1} and p_k, with ``factor`` = step[q, k + 1] and cos(theta) = 1 - u."""
    return (factor - factor * u) * current - previous


@inlined
def _any_asleep(scale: Any) -> Any:
    """Whether a lane is still scaled up. Mostly none is."""
    return any_above(scale, 0.5)


@inlined
def rescale(previous: Any, current: Any, scale: Any) -> tuple[Any, Any, Any]:
    """The same three, with one power of SHRINK moved into the mantissas in the lanes that have grown huge."""
    if not _any_asleep(scale):
        return previous, current, scale
    factor = where_above(current, HUGE, SHRINK, 1.0)
    new_scale = scale - where_above(current, HUGE, 1.0, 0.0)
    return previous * factor, current * factor, new_scale


@inlined
def awake(scale: Any) -> Any:
    """1 in the lanes that hold their true value, 0 in those that are still scaled up."""
    return where_above(scale, 0.5, 0.0, 1.0)


@inlined
def awake_wave(blocks: np.ndarray, at: int, scale: Any) -> tuple[Any, Any]:
    """The real and imaginary part of a block's wave, with zero in the lanes that are still scaled up."""
    real, imag = load(blocks, at + REAL), load(blocks, at + IMAG)
    if _any_asleep(scale):
        return real * awake(scale), imag * awake(scale)
    return real, imag


@inlined
def skip_negligible(blocks: np.ndarray, at: int, step: np.ndarray, q: int, k_max: int) -> tuple[int, Any, Any, Any]:
    """The first segment of order q in which a lane matters: its k, p_{k-1}, p_k and scale.

    ``step`` is the row q of the recurrence's table, and is read through k_max + 1.
    k exceeds k_max if there is no such segment; then no higher order of this block matters either.
    """
    u = load(blocks, at + U)
    previous = spread(0.0)
    current = load(blocks, at + START)
    scale = load(blocks, at + SCALE)
    k = q
    while k <= k_max and not any_above(current * awake(scale), NEGLIGIBLE):
        # Look one segment ahead, and move there only if its end is negligible too.
        low, high = previous, current
        for degree in range(k + 1, min(k + SEGMENT, k_max + 1) + 1):
            low, high = high, next_degree(step[np.uintp(degree)], u, low, high)
        low, high, new_scale = rescale(low, high, scale)
        if any_above(high * awake(new_scale), NEGLIGIBLE):
            break
        previous, current, scale = low, high, new_scale
        k += SEGMENT
    return k, previous, current, scale


@inlined
def pause(blocks: np.ndarray, at: int, previous: Any, current: Any, scale: Any) -> None:
    """Keep the state of the sweep over k in the block, so that other blocks can take their turn."""
    store(blocks, at + PREVIOUS, previous)
    store(blocks, at + CURRENT, current)
    store(blocks, at + PAUSED_SCALE, scale)


@inlined
def resume(blocks: np.ndarray, at: int) -> tuple[Any, Any, Any]:
    """What `pause` has kept."""
    return load(blocks, at + PREVIOUS), load(blocks, at + CURRENT), load(blocks, at + PAUSED_SCALE)


@inlined
def begin_order(
    blocks: np.ndarray, low: int, high: int, step: np.ndarray, q: int, k_max: int, starts: np.ndarray
) -> int:
    """Pause each block from ``low`` up to ``high`` at the first degree that matters, which goes to starts[block].

    Returns the first of these blocks that matters at all. Those before it are too near the pole from this order on.
    """
    first_alive = low
    for block in range(low, high):
        start, previous, current, scale = skip_negligible(blocks, block * BLOCK, step, q, k_max)
        pause(blocks, block * BLOCK, previous, current, scale)
        starts[block] = start
        if start > k_max and block == first_alive:
            first_alive += 1
    return first_alive
