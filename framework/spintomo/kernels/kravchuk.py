"""Rotation elements d^j_{j-x, j-n}(beta) for the first few levels n, at any j: the Kravchuk functions of x.

With N = 2j, a_n = sqrt(n (N - n + 1)) and the mean level lam = N sin^2(beta / 2), each x obeys

    a_{n+1} d_{n+1} + a_n d_{n-1} = 2 (x - lam - n cos beta) d_n / sin beta,

and d_0^2 is the binomial distribution. For large j they are the oscillator's wave functions.
"""

import math

import numpy as np

from .compiler import dense, inlined, kernel
from .rescaling import RESCALE_EVERY, rescale_lanes

_LANES = 32  # values of x that advance together. The same on every processor, or a seed would give other shots
_LEAST_TILT = 1e-10  # times 1 / sqrt(N); a smaller one changes no probability
_TAIL = 3.5  # in sqrt(level); so far beyond its classical range a level has the probability 1e-16
_PROBES = 4  # blocks of lanes that look for the largest sum of squares
_SAFETY = 1.25  # on that largest sum, which is smooth


def angular_reach(two_j: int, levels: int) -> float:
    """The angle from their axis within which the first ``levels`` lie, with their tails."""
    return 2 * math.asin(min(1.0, (math.sqrt(levels) + _TAIL) / math.sqrt(two_j)))


def reached_levels(two_j: int, beta: float, levels: int) -> tuple[int, int]:
    """The first and last x that these levels reach after a rotation by ``beta``."""
    reach = angular_reach(two_j, levels)
    first = two_j * math.sin(max(beta - reach, 0.0) / 2) ** 2
    last = two_j * math.sin(min(beta + reach, math.pi) / 2) ** 2
    return math.floor(first), min(math.ceil(last), two_j)


def _ladder(two_j: int, levels: int) -> np.ndarray:
    """a_n, far enough beyond the levels for a continued fraction from there to converge."""
    top = min(levels + 30 + int(8 * levels ** (1 / 3)), two_j)
    n = np.arange(top + 2.0)
    return np.sqrt(n * (two_j - n + 1))


@inlined
def _upward(two_j: int, beta: float, x: np.ndarray, ladder: np.ndarray, work: np.ndarray, out: np.ndarray) -> None:
    """out[n, lane], up to the level work[0, lane] from which d_n dies away. Beyond it the recurrence is unstable."""
    turning, previous, current, log_scale, scale = work[0], work[1], work[2], work[3], work[4]
    sin_half, cos_half = math.sin(beta / 2), math.cos(beta / 2)
    for lane in range(_LANES):
        up, down = two_j - x[lane], x[lane]
        turning[lane] = (math.sqrt(down) * cos_half + math.sqrt(up) * sin_half) ** 2 + 1e-9
        log_binomial = math.lgamma(two_j + 1.0) - math.lgamma(up + 1.0) - math.lgamma(down + 1.0)
        log_scale[lane] = log_binomial / 2 + up * math.log1p(-(sin_half**2)) / 2 + down * math.log(sin_half)
        scale[lane] = math.exp(log_scale[lane])
        previous[lane] = 0.0
        current[lane] = 1.0

    mean_level, cos, slope = two_j * sin_half**2, math.cos(beta), 2 / math.sin(beta)
    for n in range(out.shape[0]):
        centre = mean_level + n * cos
        inverse = 1 / ladder[n + 1] if n < two_j else 0.0
        forward, backward = slope * inverse, ladder[n] * inverse
        row = out[n]
        for lane in range(_LANES):
            row[lane] = current[lane] * scale[lane]
            following = forward * (x[lane] - centre) * current[lane] - backward * previous[lane]
            previous[lane] = current[lane]
            current[lane] = following if n + 1 <= turning[lane] else 0.0
        if n % RESCALE_EVERY == 0:
            rescale_lanes(previous, current, log_scale, scale)


@inlined
def _fill_lanes(two_j: int, beta: float, x: np.ndarray, ladder: np.ndarray, work: np.ndarray, out: np.ndarray) -> None:
    """out[n, lane] for 0 < beta <= pi / 2. ``x`` is [lane], and ``work`` is [5, lane]."""
    _upward(two_j, beta, x, ladder, work, out)
    levels = out.shape[0]
    mean_level, cos, slope = two_j * math.sin(beta / 2) ** 2, math.cos(beta), 2 / math.sin(beta)
    for lane in range(_LANES):
        first_unstable = int(work[0, lane]) + 1
        if first_unstable >= levels:
            continue
        ratio = 0.0  # d_n / d_{n-1}, as a continued fraction from above
        for n in range(ladder.size - 2, first_unstable - 1, -1):
            ratio = ladder[n] / (slope * (x[lane] - mean_level - n * cos) - ladder[n + 1] * ratio)
            if n < levels:
                out[n, lane] = ratio
        for n in range(first_unstable, levels):
            out[n, lane] *= out[n - 1, lane]


@kernel
def _fill_blocks(two_j: int, beta: float, x: np.ndarray, ladder: np.ndarray, out: np.ndarray) -> None:
    """``x`` is [block, lane], and ``out`` is [block, n, lane]."""
    work = np.empty((5, _LANES))
    for block in range(x.shape[0]):
        _fill_lanes(two_j, beta, x[block], ladder, work, out[block])


def kravchuk_functions(two_j: int, beta: float, x: np.ndarray, levels: int) -> np.ndarray:
    """<j - x| exp(-i beta Jy) |j - n> as [n, x], for 0 <= beta <= pi. Far from the poles, x need not be whole."""
    assert levels <= two_j + 1
    if beta > np.pi / 2:
        signs = (-1.0) ** np.arange(levels)
        return signs[:, None] * kravchuk_functions(two_j, np.pi - beta, two_j - x, levels)
    padded = np.pad(np.clip(x, 0.0, two_j), (0, -x.size % _LANES), "edge").reshape(-1, _LANES)
    out = np.empty((len(padded), levels, _LANES))
    _fill_blocks(two_j, max(float(beta), _LEAST_TILT / two_j**0.5), dense(padded), _ladder(two_j, levels), out)
    return np.ascontiguousarray(out.transpose(1, 0, 2).reshape(levels, -1)[:, : x.size])


@inlined
def _ceiling(
    two_j: int, beta: float, first: int, last: int, ladder: np.ndarray, work: np.ndarray, table: np.ndarray
) -> float:
    """A bound on the probability of any x in any state on these levels: the largest sum of d_n^2."""
    largest = 0.0
    x, total = np.empty(_LANES), np.empty(_LANES)
    for block in range(_PROBES):
        for lane in range(_LANES):
            share = (block * _LANES + lane) / (_PROBES * _LANES - 1)
            x[lane] = np.rint((math.sqrt(first) + share * (math.sqrt(last) - math.sqrt(first))) ** 2)
        _fill_lanes(two_j, beta, x, ladder, work, table)
        total[:] = 0.0
        for n in range(table.shape[0]):
            for lane in range(_LANES):
                total[lane] += table[n, lane] ** 2
        largest = max(largest, total.max())
    return min(_SAFETY * largest, 1.0)


@kernel
def _draw(
    two_j: int,
    kets: np.ndarray,
    beta: np.ndarray,
    bounds: np.ndarray,
    ladder: np.ndarray,
    rng: np.random.Generator,
    out: np.ndarray,
) -> None:
    """By rejection. ``kets`` is [shot, n], of norm one; ``bounds`` is [shot, 2], the first and last possible x."""
    table = np.empty((kets.shape[1], _LANES))
    work = np.empty((5, _LANES))
    x, real, imaginary = np.empty(_LANES), np.empty(_LANES), np.empty(_LANES)
    ceiling = 1.0
    for shot in range(out.size):
        first, last = bounds[shot]
        if shot == 0 or beta[shot] != beta[shot - 1]:
            ceiling = _ceiling(two_j, beta[shot], first, last, ladder, work, table)
        out[shot] = -1
        while out[shot] < 0:
            for lane in range(_LANES):
                x[lane] = first + math.floor(rng.random() * (last - first + 1))
            _fill_lanes(two_j, beta[shot], x, ladder, work, table)
            real[:] = 0.0
            imaginary[:] = 0.0
            for n in range(table.shape[0]):
                amplitude = kets[shot, n]
                for lane in range(_LANES):
                    real[lane] += amplitude.real * table[n, lane]
                    imaginary[lane] += amplitude.imag * table[n, lane]
            for lane in range(_LANES):
                if rng.random() * ceiling < real[lane] ** 2 + imaginary[lane] ** 2:
                    out[shot] = x[lane]
                    break


def draw_levels(
    two_j: int, kets: np.ndarray, theta: np.ndarray, phi: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """One outcome x = j - m for each of the ``kets`` [shot, n] along its axis, from the exact distribution."""
    levels = kets.shape[1]
    is_southern = theta > np.pi / 2  # such an axis is turned round, and its outcome with it
    beta = np.maximum(np.where(is_southern, np.pi - theta, theta), _LEAST_TILT / two_j**0.5)
    azimuth = np.where(is_southern, phi, phi + np.pi)
    turned = kets * np.exp(-1j * np.outer(azimuth, np.arange(levels)))
    turned /= np.linalg.norm(turned, axis=1, keepdims=True)
    bounds = np.array([reached_levels(two_j, tilt, levels) for tilt in beta], np.int64)
    x = np.empty(theta.size)
    _draw(two_j, dense(turned, complex), dense(beta), bounds, _ladder(two_j, levels), rng, x)
    return np.where(is_southern, two_j - x, x)
