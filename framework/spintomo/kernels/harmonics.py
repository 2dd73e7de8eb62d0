"""Sums over spherical harmonics at scattered axes: projection, and its adjoint, backprojection.

Each sweeps the recurrence of `legendre` over blocks of axes sorted by latitude, and skips the orders
and degrees that vanish near the poles. A chunk of blocks takes turns on one segment of degrees at a time, so
that what they share comes from the first-level cache. The kernels share these arrays:

step    [q, k] through k_max + 2, from `recurrence_tables`
blocks  the state at q = 0 of the axes in ``rows``, from `make_blocks`; it is used up
rows    [block * LANES + lane], the axis in that lane; it stops short of the spare lanes of the last block
sign    [axis], -1 where the axis was turned to point north, which flips its odd degrees
"""

import math
from functools import lru_cache

import numpy as np

from .blocks import (
    BLOCK,
    SEGMENT,
    U,
    aligned_zeros,
    awake_wave,
    begin_order,
    make_blocks,
    next_degree,
    next_order,
    pause,
    rescale,
    resume,
)
from .compiler import dense, inlined, kernel
from .lanes import FOLDED, LANE_TERMS_IN_A_STEP, LANES, accumulate, drain, load, store
from .legendre import fold, recurrence_tables
from .threads import interleave, thread_count, thread_map

_LATITUDES = 2**16 - 1  # a rough order is enough, and NumPy sorts 16-bit integers in linear time

_PROJECTION_GROUPS = 8  # at least, so that the threads finish together although polar axes are cheaper
_MOST_BLOCKS_IN_A_GROUP = 4096 // LANES  # enough to hide the cost of a call from Python

_CACHE_DOUBLES = 130_000  # per-axis sums that one thread keeps in its second-level cache
_STREAMED_DOUBLES = 650_000  # weights are only read, and in order, so the third-level cache is quick enough for them
_MOST_BLOCKS_IN_A_CHUNK = 512 // LANES  # enough to hide the cost of draining the totals after each segment
_AXES_IN_A_GROUP = 4096  # fixed, so that the rounding does not depend on the number of threads
_CHEAP_RESULT_DEGREE = 200  # through which each group can afford its own array of multipoles
_TOTALS_OF_A_DEGREE = 2 * FOLDED  # partial sums of the real part, then of the imaginary part


@inlined
def _flip_if_odd(k: int, sign: float) -> float:
    return sign if k % 2 else 1.0


@inlined
def _project_segment(
    blocks: np.ndarray,
    at: int,
    factors: np.ndarray,
    values: np.ndarray,
    low: int,
    high: int,
    sums: np.ndarray,
    sums_at: int,
) -> None:
    """Add the terms of one order and one block to ``sums``, for the degrees from ``low`` up to ``high``."""
    previous, current, scale = resume(blocks, at)
    u = load(blocks, at + U)
    cos, sin = awake_wave(blocks, at, scale)
    for k in range(low, high):
        value = values[np.uintp(k)]
        place = sums_at + k * LANES
        store(sums, place, load(sums, place) + current * (value.real * cos - value.imag * sin))
        previous, current = current, next_degree(factors[np.uintp(k + 1)], u, previous, current)
    previous, current, scale = rescale(previous, current, scale)
    pause(blocks, at, previous, current, scale)


@kernel
def _project(
    values: np.ndarray,
    step: np.ndarray,
    blocks: np.ndarray,
    rows: np.ndarray,
    sign: np.ndarray,
    sums: np.ndarray,
    out: np.ndarray,
) -> None:
    """out[axis, k] = Re sum_q values[q, k] p_kq(theta) exp(i q phi - q^2 sigma^2 / 2) for the axes in ``rows``.

    values  [q, k], complex, with the norm of p_kq included; it may stop at any order
    sums    [block, k, lane], flat: scratch. Its size sets how many blocks make a chunk.
    """
    k_max = out.shape[1] - 1
    block_count = blocks.size // BLOCK
    sums_of_a_block = (k_max + 1) * LANES
    chunk = sums.size // sums_of_a_block
    starts = np.empty(block_count, np.int64)
    for low in range(0, block_count, chunk):
        high = min(low + chunk, block_count)
        sums[:] = 0.0
        first_alive = low
        for q in range(values.shape[0]):
            if q > 0:
                for block in range(first_alive, high):
                    next_order(blocks, block * BLOCK, q)
            factors, of_order = step[q], values[q]
            first_alive = begin_order(blocks, first_alive, high, factors, q, k_max, starts)
            if first_alive == high:
                break
            for segment in range(q, k_max + 1, SEGMENT):
                end = min(segment + SEGMENT, k_max + 1)
                for block in range(first_alive, high):
                    if starts[block] <= segment:
                        sums_at = (block - low) * sums_of_a_block
                        _project_segment(blocks, block * BLOCK, factors, of_order, segment, end, sums, sums_at)

        for index in range(low * LANES, min(high * LANES, rows.size)):
            axis = rows[index]
            at = (index // LANES - low) * sums_of_a_block + index % LANES
            for k in range(k_max + 1):
                out[axis, k] = sums[at + k * LANES] * _flip_if_odd(k, sign[axis])


@inlined
def _load_weights(
    sums: np.ndarray, rows: np.ndarray, sign: np.ndarray, low: int, high: int, weights: np.ndarray
) -> None:
    """Copy sums[axis, k] of the blocks from ``low`` up to ``high`` into the layout of ``weights``."""
    k_max = sums.shape[1] - 1
    weights_of_a_block = (k_max + 1) * LANES
    for index in range(low * LANES, min(high * LANES, rows.size)):
        axis = rows[index]
        of_axis, flip = sums[axis], sign[axis]
        at = (index // LANES - low) * weights_of_a_block + index % LANES
        for k in range(k_max + 1):
            weights[np.uintp(at + k * LANES)] = of_axis[np.uintp(k)] * _flip_if_odd(k, flip)


@inlined
def _backproject_segment(
    blocks: np.ndarray,
    at: int,
    factors: np.ndarray,
    weights: np.ndarray,
    weights_at: int,
    low: int,
    high: int,
    totals: np.ndarray,
) -> None:
    """Add the terms of one order and one block to ``totals``, for the degrees from ``low`` up to ``high``."""
    previous, current, scale = resume(blocks, at)
    u = load(blocks, at + U)
    cos, sin = awake_wave(blocks, at, scale)
    minus_sin = 0.0 - sin
    for k in range(low, high):
        term = current * load(weights, weights_at + k * LANES)
        accumulate(totals, _TOTALS_OF_A_DEGREE * (k - low), term, cos)
        accumulate(totals, _TOTALS_OF_A_DEGREE * (k - low) + FOLDED, term, minus_sin)
        previous, current = current, next_degree(factors[np.uintp(k + 1)], u, previous, current)
    previous, current, scale = rescale(previous, current, scale)
    pause(blocks, at, previous, current, scale)


@kernel
def _backproject(
    first: int,
    stride: int,
    sums: np.ndarray,
    step: np.ndarray,
    blocks: np.ndarray,
    rows: np.ndarray,
    sign: np.ndarray,
    weights: np.ndarray,
    totals: np.ndarray,
    out: np.ndarray,
) -> None:
    """Add sum_axis sums[axis, k] p_kq(theta) exp(-i q phi - q^2 sigma^2 / 2) to out[q, k], for this thread's q.

    weights  [block, k, lane], flat: scratch for ``sums``. Its size sets how many blocks
             make a chunk. Spare lanes may hold any finite number, since their p_kq is zero.
    totals   [k in the segment, Re or Im, FOLDED], flat: running sums over a chunk, zero on entry and on return
    out      [q, (k, Re or Im)], without the norm of p_kq; it may stop at any order
    """
    k_max = sums.shape[1] - 1
    block_count = blocks.size // BLOCK
    weights_of_a_block = (k_max + 1) * LANES
    chunk = weights.size // weights_of_a_block
    starts = np.empty(block_count, np.int64)
    drained = np.empty(2 * SEGMENT)
    for low in range(0, block_count, chunk):
        high = min(low + chunk, block_count)
        _load_weights(sums, rows, sign, low, high, weights)
        first_alive = low
        for q in range(out.shape[0]):
            if q > 0:
                for block in range(first_alive, high):
                    next_order(blocks, block * BLOCK, q)
            if q % stride != first:
                continue
            factors, of_order = step[q], out[q]
            first_alive = begin_order(blocks, first_alive, high, factors, q, k_max, starts)
            if first_alive == high:
                break
            lowest_degree = k_max + 1  # that any block of the chunk adds to
            for block in range(first_alive, high):
                lowest_degree = min(lowest_degree, starts[block])
            for segment in range(lowest_degree, k_max + 1, SEGMENT):
                end = min(segment + SEGMENT, k_max + 1)
                for block in range(first_alive, high):
                    if starts[block] <= segment:
                        weights_at = (block - low) * weights_of_a_block
                        _backproject_segment(blocks, block * BLOCK, factors, weights, weights_at, segment, end, totals)
                for part in range(0, 2 * (end - segment), FOLDED):
                    drain(totals, part * FOLDED, drained, part)
                for index in range(2 * (end - segment)):
                    of_order[np.uintp(2 * segment + index)] += drained[np.uintp(index)]


class _SortedAxes:
    """Axes turned to point north, in order of latitude. Turning one flips its odd degrees."""

    def __init__(self, theta: np.ndarray, phi: np.ndarray, sigma: np.ndarray | None) -> None:
        self.u, sin, south = fold(theta)
        self.sign = np.where(south, -1.0, 1.0)
        self.sin = sin * self.sign
        self.phi = phi
        self.sigma = sigma
        latitude = (self.u * _LATITUDES).astype(np.uint16)
        self.order = np.argsort(latitude, kind="stable")

    def groups(self, size: int) -> list[np.ndarray]:
        """The indices of the axes, in runs of ``size`` neighbours in latitude."""
        return [self.order[start : start + size] for start in range(0, self.order.size, size)]

    def blocks(self, rows: np.ndarray) -> np.ndarray:
        sigma = 0.0 if self.sigma is None else self.sigma[rows]
        return make_blocks(self.u[rows], self.sin[rows], self.phi[rows], sigma)


@lru_cache(maxsize=1)
def _element_norm(k_max: int, orders: int) -> np.ndarray:
    """What turns the recurrence's p_k into d^k_q0, as [q, k]."""
    _, norm = recurrence_tables(k_max)
    k = np.arange(k_max + 1)
    return norm[:orders, : k_max + 1] * np.sqrt(4 * np.pi / (2 * k + 1))


def _chunk_scratch(axis_count: int, k_max: int, doubles: int) -> np.ndarray:
    """Zeros as [block, k, lane], flat, for as many blocks as stay in the cache."""
    doubles_of_a_block = (k_max + 1) * LANES
    within_cache = doubles // doubles_of_a_block
    needed = math.ceil(axis_count / LANES)
    chunk = max(1, min(within_cache, needed, _MOST_BLOCKS_IN_A_CHUNK))
    return aligned_zeros(chunk * doubles_of_a_block)


def project(values: np.ndarray, theta: np.ndarray, phi: np.ndarray, sigma: np.ndarray | None = None) -> np.ndarray:
    """s[a, k] = sum_q conj(D^k_q0(a)) values[k, q] over q = -k ... k: the mean of t_k0 along axis a.

    This is the sum over q in the paper's eq. for p_m(theta, phi). ``values`` may stop at any order.
    ``sigma`` is each axis's azimuth noise, which damps order q by exp(-q^2 sigma^2 / 2).
    """
    k_max = values.shape[0] - 1
    orders = values.shape[1]
    assert orders <= k_max + 1
    axes = _SortedAxes(theta, phi, sigma)
    scaled = dense(values.T * _element_norm(k_max, orders), complex)
    scaled[1:] *= 2  # the order -q adds the complex conjugate
    step, _ = recurrence_tables(k_max)
    out = np.empty((theta.size, k_max + 1))

    def project_group(rows: np.ndarray) -> None:
        sums = _chunk_scratch(rows.size, k_max, _CACHE_DOUBLES)
        _project(scaled, step, axes.blocks(rows), rows, axes.sign, sums, out)

    steps = theta.size * values.size / LANE_TERMS_IN_A_STEP
    even_share = theta.size // (_PROJECTION_GROUPS * LANES) if thread_count(steps) > 1 else _MOST_BLOCKS_IN_A_GROUP
    blocks_in_a_group = max(1, min(_MOST_BLOCKS_IN_A_GROUP, even_share))
    thread_map(project_group, axes.groups(blocks_in_a_group * LANES), steps=steps)
    return out


def backproject(
    sums: np.ndarray, theta: np.ndarray, phi: np.ndarray, sigma: np.ndarray | None = None, orders: int | None = None
) -> np.ndarray:
    """sum_a sums[a, k] D^k_q0(a) as [k, q], for q < ``orders``; ``sigma`` as in `project`.

    This is the paper's eq. for filtered backprojection, without its filter 2k + 1.
    """
    k_max = sums.shape[1] - 1
    order_count = k_max + 1 if orders is None else orders
    assert len(sums) == theta.size
    assert order_count <= k_max + 1
    sums = dense(sums)
    axes = _SortedAxes(theta, phi, sigma)
    step, _ = recurrence_tables(k_max)

    def sweep_orders(first: int, stride: int, rows: np.ndarray, out: np.ndarray) -> None:
        weights = _chunk_scratch(rows.size, k_max, _STREAMED_DOUBLES)
        totals = aligned_zeros(_TOTALS_OF_A_DEGREE * SEGMENT)
        _backproject(first, stride, sums, step, axes.blocks(rows), rows, axes.sign, weights, totals, out.view(float))

    def backproject_group(rows: np.ndarray) -> np.ndarray:
        out = np.zeros((order_count, k_max + 1), complex)
        interleave(sweep_orders, rows, out, steps=rows.size * out.size / LANE_TERMS_IN_A_STEP)
        return out

    # Threads share the axes while a result per group is cheap, and otherwise the orders.
    group_size = _AXES_IN_A_GROUP if k_max <= _CHEAP_RESULT_DEGREE else theta.size
    total, *others = thread_map(backproject_group, axes.groups(group_size))
    for other in others:
        total += other
    total *= _element_norm(k_max, order_count)
    return total.T
