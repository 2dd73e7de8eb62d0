"""Sums over spherical harmonics at scattered axes: synthesis, projection and backprojection.

Each sweeps the recurrence of `legendre` over blocks of axes sorted by latitude, two degrees at a
time, and skips the orders and degrees that vanish near the poles.
"""

import numpy as np

from .blocks import (
    BLOCK,
    IMAG,
    REAL,
    SEGMENT,
    U,
    aligned_zeros,
    awake,
    make_blocks,
    next_order,
    rescale,
    skip_negligible,
)
from .compiler import dense, kernel
from .lanes import FOLDED, LANES, accumulate, drain, load, spread, store
from .legendre import fold, recurrence_tables
from .threads import interleave, thread_map

_CACHE_DOUBLES = 130_000  # per-axis sums that one thread keeps in its second-level cache


@kernel
def _synthesize(
    first: int,
    stride: int,
    values: np.ndarray,
    step: np.ndarray,
    norm: np.ndarray,
    initial: np.ndarray,
    out: np.ndarray,
) -> None:
    k_max = values.shape[0] - 1
    blocks = initial.copy()
    count = blocks.size // BLOCK
    real, imag = np.zeros(k_max + 2), np.zeros(k_max + 2)
    alive = 0
    for q in range(k_max + 1):
        if q > 0:
            for b in range(alive, count):
                next_order(blocks, b * BLOCK, q)
        if q % stride != first:
            continue
        factors = step[q]
        for k in range(q, k_max + 1):
            real[k] = values[q, k].real * norm[q, k]
            imag[k] = values[q, k].imag * norm[q, k]
        for b in range(alive, count):
            start, p0, p1, scale = skip_negligible(blocks, b * BLOCK, factors, q, k_max)
            if start > k_max and b == alive:
                alive += 1
            u = load(blocks, b * BLOCK + U)
            even_real = even_imag = odd_real = odd_imag = spread(0.0)
            for segment in range(start, k_max + 1, SEGMENT):
                for k in range(segment, min(segment + SEGMENT, k_max + 1), 2):
                    k0, k1, k2 = np.uintp(k), np.uintp(k + 1), np.uintp(k + 2)
                    p0 = (factors[k1] - factors[k1] * u) * p1 - p0
                    even_real, even_imag = even_real + real[k0] * p1, even_imag + imag[k0] * p1
                    p1 = (factors[k2] - factors[k2] * u) * p0 - p1
                    odd_real, odd_imag = odd_real + real[k1] * p0, odd_imag + imag[k1] * p0
                keep = awake(scale)
                even_real, even_imag = even_real * keep, even_imag * keep
                odd_real, odd_imag = odd_real * keep, odd_imag * keep
                p0, p1, scale = rescale(p0, p1, scale)
            at = (b * (k_max + 1) + q) * 4 * LANES
            store(out, at, even_real + odd_real)
            store(out, at + LANES, even_imag + odd_imag)
            store(out, at + 2 * LANES, even_real - odd_real)
            store(out, at + 3 * LANES, even_imag - odd_imag)


@kernel
def _gather_rings(
    first: int, stride: int, sums: np.ndarray, ring: np.ndarray, south: np.ndarray, out: np.ndarray
) -> None:
    for index in range(first, ring.size, stride):
        block, lane, side = ring[index] // LANES, ring[index] % LANES, 2 * south[index]
        for q in range(out.shape[1]):
            out[index, q] = complex(sums[block, q, side, lane], sums[block, q, side + 1, lane])


def synthesize(values: np.ndarray, theta: np.ndarray) -> np.ndarray:
    """sum_k values[k, q] P_kq(theta), as [theta, q]. Mirror-image rings share their work."""
    k_max = values.shape[0] - 1
    u, sin, south = fold(theta)
    angle = np.arctan2(np.abs(sin), 1 - u)
    _, distinct, ring = np.unique(np.rint(angle * 2.0**46), return_index=True, return_inverse=True)
    blocks = make_blocks(u[distinct], np.abs(sin[distinct]))
    sums = aligned_zeros(blocks.size // BLOCK * (k_max + 1) * 4 * LANES).reshape(-1, k_max + 1, 4, LANES)
    tables = recurrence_tables(k_max)
    steps = distinct.size * k_max**2 / 16
    interleave(_synthesize, dense(values.T, complex), *tables, blocks, sums, steps=steps)
    out = np.empty((theta.size, k_max + 1), complex)
    interleave(_gather_rings, sums, ring, south.astype(np.int64), out, steps=out.size)
    out[sin < 0, 1::2] *= -1
    return out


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
    k_max = out.shape[1] - 1
    for b in range(blocks.size // BLOCK):
        at = b * BLOCK
        u = load(blocks, at + U)
        sums[:] = 0.0
        for q in range(values.shape[0]):
            if q > 0:
                next_order(blocks, at, q)
            factors, row = step[q], values[q]
            start, p0, p1, scale = skip_negligible(blocks, at, factors, q, k_max)
            if start > k_max:
                break
            for segment in range(start, k_max + 1, SEGMENT):
                keep = awake(scale)
                cos, sin = load(blocks, at + REAL) * keep, load(blocks, at + IMAG) * keep
                for k in range(segment, min(segment + SEGMENT, k_max + 1)):
                    value, factor = row[np.uintp(k)], factors[np.uintp(k + 1)]
                    store(sums, k * LANES, load(sums, k * LANES) + p1 * (value.real * cos - value.imag * sin))
                    p0, p1 = p1, (factor - factor * u) * p1 - p0
                p0, p1, scale = rescale(p0, p1, scale)
        for lane in range(min(LANES, rows.size - b * LANES)):
            axis = rows[b * LANES + lane]
            for k in range(k_max + 1):
                out[axis, k] = sums[k * LANES + lane] * (sign[axis] if k % 2 else 1.0)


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
    k_max = sums.shape[1] - 1
    size = (k_max + 2) * LANES
    chunk = weights.size // size
    for low in range(0, blocks.size // BLOCK, chunk):
        high = min(low + chunk, blocks.size // BLOCK)
        for index in range(low * LANES, min(high * LANES, rows.size)):
            axis, at = rows[index], (index // LANES - low) * size + index % LANES
            for k in range(k_max + 1):
                weights[at + k * LANES] = sums[axis, k] * (sign[axis] if k % 2 else 1.0)
        for q in range(out.shape[0]):
            if q > 0:
                for b in range(low, high):
                    next_order(blocks, b * BLOCK, q)
            if q % stride != first:
                continue
            factors = step[q]
            lowest = k_max + 1
            for b in range(low, high):
                at, base = b * BLOCK, (b - low) * size
                start, p0, p1, scale = skip_negligible(blocks, at, factors, q, k_max)
                lowest = min(lowest, start)
                u = load(blocks, at + U)
                for segment in range(start, k_max + 1, SEGMENT):
                    keep = awake(scale)
                    cos, sin = load(blocks, at + REAL) * keep, load(blocks, at + IMAG) * keep
                    for k in range(segment, min(segment + SEGMENT, k_max + 1)):
                        term = p1 * load(weights, base + k * LANES)
                        accumulate(totals, 2 * FOLDED * k, term, cos)
                        accumulate(totals, 2 * FOLDED * k + FOLDED, term, sin)
                        factor = factors[np.uintp(k + 1)]
                        p0, p1 = p1, (factor - factor * u) * p1 - p0
                    p0, p1, scale = rescale(p0, p1, scale)
            if lowest > k_max:
                break
            for k in range(lowest, k_max + 1):
                out[q, k] += complex(drain(totals, 2 * FOLDED * k), -drain(totals, 2 * FOLDED * k + FOLDED))


class _SortedAxes:
    """Axes turned to point north, in order of latitude. Turning one flips its odd degrees."""

    def __init__(self, theta: np.ndarray, phi: np.ndarray, sigma: np.ndarray | None) -> None:
        self.u, sin, south = fold(theta)
        self.sign = np.where(south, -1.0, 1.0)
        self.sin = sin * self.sign
        self.phi, self.sigma = phi, sigma
        self.order = np.argsort((self.u * 65535).astype(np.uint16), kind="stable")

    def groups(self, size: int) -> list[np.ndarray]:
        return [self.order[start : start + size] for start in range(0, self.order.size, size)]

    def blocks(self, rows: np.ndarray) -> np.ndarray:
        sigma = 0.0 if self.sigma is None else self.sigma[rows]
        return make_blocks(self.u[rows], self.sin[rows], self.phi[rows], sigma)


def _element_norm(k_max: int, orders: int) -> np.ndarray:
    """What turns the recurrence's p_k into d^k_q0, as [q, k]."""
    norm = recurrence_tables(k_max)[1][:orders, : k_max + 1]
    return norm * np.sqrt(4 * np.pi / (2 * np.arange(k_max + 1) + 1))


def project(values: np.ndarray, theta: np.ndarray, phi: np.ndarray, sigma: np.ndarray | None = None) -> np.ndarray:
    """s[a, k] = sum_q conj(D^k_q0(a)) values[k, q] over q = -k ... k: the mean of t_k0 along axis a.

    ``sigma`` is each axis's azimuth noise, which damps order q by exp(-q^2 sigma^2 / 2).
    ``values`` may stop at any order.
    """
    k_max = values.shape[0] - 1
    axes = _SortedAxes(theta, phi, sigma)
    scaled = dense(values.T * _element_norm(k_max, values.shape[1]), complex)
    scaled[1:] *= 2
    step = recurrence_tables(k_max)[0]
    out = np.empty((theta.size, k_max + 1))

    def run(rows: np.ndarray) -> None:
        _project(scaled, step, axes.blocks(rows), rows, axes.sign, aligned_zeros((k_max + 1) * LANES), out)

    size = LANES * max(1, min(128, theta.size // (8 * LANES)))
    thread_map(run, axes.groups(size), steps=theta.size * values.size / 16)
    return out


def backproject(
    sums: np.ndarray, theta: np.ndarray, phi: np.ndarray, sigma: np.ndarray | None = None, orders: int | None = None
) -> np.ndarray:
    """sum_a sums[a, k] D^k_q0(a) as [k, q], for q < ``orders``; ``sigma`` as in `project`."""
    k_max = sums.shape[1] - 1
    sums = dense(sums)
    shape = (k_max + 1 if orders is None else orders, k_max + 1)
    axes = _SortedAxes(theta, phi, sigma)
    step = recurrence_tables(k_max)[0]
    size = (k_max + 2) * LANES

    def sweep(first: int, stride: int, rows: np.ndarray, out: np.ndarray) -> None:
        chunk = max(1, min(_CACHE_DOUBLES // size, 16, -(-rows.size // LANES)))
        scratch = aligned_zeros(chunk * size), aligned_zeros(2 * FOLDED * (k_max + 1))
        _backproject(first, stride, sums, step, axes.blocks(rows), rows, axes.sign, *scratch, out)

    def run(rows: np.ndarray) -> np.ndarray:
        out = np.zeros(shape, complex)
        interleave(sweep, rows, out, steps=rows.size * out.size / 16)
        return out

    # Threads share the axes while a result per group is cheap, and otherwise the orders.
    parts = thread_map(run, axes.groups(4096 if k_max <= 200 else theta.size))
    total = sum(parts[1:], parts[0])
    total *= _element_norm(k_max, shape[0])
    return total.T
