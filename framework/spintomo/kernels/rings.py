"""Synthesis on rings of constant theta: the sum over k in the paper's eq. for the Wigner function.

It sweeps the recurrence of `legendre` over blocks of rings sorted by latitude, and skips the orders
and degrees that vanish near the poles. Terms of even and of odd k - q are summed apart: their sum
belongs to a northern ring, and their difference to its mirror image in the south.
"""

import numpy as np

from .blocks import (
    BLOCK,
    SEGMENT,
    U,
    aligned_zeros,
    awake,
    make_blocks,
    next_degree,
    next_order,
    rescale,
    skip_negligible,
)
from .compiler import dense, kernel
from .lanes import LANE_TERMS_IN_A_STEP, LANES, load, spread, store
from .legendre import fold, recurrence_tables
from .threads import interleave

_PARTS = 4  # of the sums of one ring: Re and Im in the north, then Re and Im in the south
_ORDERS_IN_THE_CACHE = 16  # whose sums neighbouring rings then find in the first-level cache
_SAME_RING = 2.0**-46  # radians; well above the rounding by which theta and pi - theta differ once folded


@kernel
def _synthesize(
    first: int,
    stride: int,
    values: np.ndarray,
    step: np.ndarray,
    norm: np.ndarray,
    initial: np.ndarray,
    sums: np.ndarray,
) -> None:
    """Fill in sum_k values[q, k] P_kq(theta) for this thread's orders q.

    values      [q, k], complex and square
    step, norm  [q, k] through k_max + 2, from `recurrence_tables`
    initial     the blocks of rings at q = 0, from the pole to the equator; each thread advances a copy
    sums        [block, q, part, lane], the result, zero on entry
    """
    k_max = values.shape[0] - 1
    blocks = initial.copy()
    count = blocks.size // BLOCK
    real, imag = np.zeros(k_max + 2), np.zeros(k_max + 2)  # with a spare zero, since degrees go in pairs
    first_alive = 0  # the blocks before it are too near the pole for the remaining orders
    for q in range(k_max + 1):
        if q > 0:
            for block in range(first_alive, count):
                next_order(blocks, block * BLOCK, q)
        if q % stride != first:
            continue
        factors = step[q]
        for k in range(q, k_max + 1):
            real[k] = values[q, k].real * norm[q, k]
            imag[k] = values[q, k].imag * norm[q, k]

        for block in range(first_alive, count):
            start, p_odd, p_even, scale = skip_negligible(blocks, block * BLOCK, factors, q, k_max)
            if start > k_max and block == first_alive:
                first_alive += 1
            u = load(blocks, block * BLOCK + U)
            even_real = even_imag = odd_real = odd_imag = spread(0.0)
            for segment in range(start, k_max + 1, SEGMENT):
                for k in range(segment, min(segment + SEGMENT, k_max + 1), 2):
                    k_even, k_odd = np.uintp(k), np.uintp(k + 1)
                    p_odd = next_degree(factors[k_odd], u, p_odd, p_even)
                    even_real = even_real + real[k_even] * p_even
                    even_imag = even_imag + imag[k_even] * p_even
                    p_even = next_degree(factors[np.uintp(k + 2)], u, p_even, p_odd)
                    odd_real = odd_real + real[k_odd] * p_odd
                    odd_imag = odd_imag + imag[k_odd] * p_odd
                keep = awake(scale)  # what a lane has summed while scaled up is really zero
                even_real, even_imag = even_real * keep, even_imag * keep
                odd_real, odd_imag = odd_real * keep, odd_imag * keep
                p_odd, p_even, scale = rescale(p_odd, p_even, scale)

            at = (block * (k_max + 1) + q) * _PARTS * LANES
            store(sums, at, even_real + odd_real)
            store(sums, at + LANES, even_imag + odd_imag)
            store(sums, at + 2 * LANES, even_real - odd_real)
            store(sums, at + 3 * LANES, even_imag - odd_imag)


@kernel
def _gather_rings(sums: np.ndarray, ring: np.ndarray, south: np.ndarray, out: np.ndarray) -> None:
    """Copy the sums of `_synthesize` to out[angle, q]. Any further columns are left alone.

    ring   [angle], the number of its ring, which counts the lanes of all blocks
    south  [angle], 1 for the ring's mirror image and 0 for the ring itself
    """
    orders = sums.shape[1]
    for low in range(0, orders, _ORDERS_IN_THE_CACHE):
        for angle in range(ring.size):
            block, lane = ring[angle] // LANES, ring[angle] % LANES
            real_part = 2 * south[angle]
            for q in range(low, min(low + _ORDERS_IN_THE_CACHE, orders)):
                out[angle, q] = complex(sums[block, q, real_part, lane], sums[block, q, real_part + 1, lane])


class RingSums:
    """sum_k values[k, q] P_kq(theta), to be read a few angles at a time. Mirror-image rings share their work."""

    def __init__(self, values: np.ndarray, theta: np.ndarray) -> None:
        k_max = values.shape[0] - 1
        assert values.shape == (k_max + 1, k_max + 1)
        u, sin, south = fold(theta)
        from_pole = np.arctan2(np.abs(sin), 1 - u)
        _, distinct, ring = np.unique(np.rint(from_pole / _SAME_RING), return_index=True, return_inverse=True)
        blocks = make_blocks(u[distinct], np.abs(sin[distinct]))

        block_count = blocks.size // BLOCK
        sums = aligned_zeros(block_count * (k_max + 1) * _PARTS * LANES).reshape(-1, k_max + 1, _PARTS, LANES)
        step, norm = recurrence_tables(k_max)
        steps = distinct.size * k_max**2 / LANE_TERMS_IN_A_STEP
        interleave(_synthesize, dense(values.T, complex), step, norm, blocks, sums, steps=steps)

        self.angles, self.orders = theta.size, k_max + 1
        self._sums, self._ring, self._south = sums, ring, south.astype(np.int64)
        self._is_turned = sin < 0

    def of_angles(self, angles: slice, columns: int = 0) -> np.ndarray:
        """As [theta, q], filled up with zeros to so many ``columns``."""
        ring = dense(self._ring[angles], np.int64)
        out = np.empty((ring.size, max(columns, self.orders)), complex)
        out[:, self.orders :] = 0
        _gather_rings(self._sums, ring, dense(self._south[angles], np.int64), out)
        out[self._is_turned[angles], 1::2] *= -1  # P_kq holds the factor sin(theta)^q
        return out


def synthesize(values: np.ndarray, theta: np.ndarray) -> np.ndarray:
    """sum_k values[k, q] P_kq(theta), as [theta, q]."""
    return RingSums(values, theta).of_angles(slice(None))
