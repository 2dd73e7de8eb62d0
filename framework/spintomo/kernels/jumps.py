"""One kind of quantum jump, applied to a stack of blocks."""

import numpy as np

from .compiler import dense, kernel


@kernel
def _add_jump(rho: np.ndarray, amplitude: np.ndarray, block_step: int, level_step: int, out: np.ndarray) -> None:
    """``rho`` and ``out`` are [block, level, level], and ``amplitude`` is [block, level]."""
    blocks, levels = amplitude.shape
    first, end = max(0, -level_step), min(levels, levels - level_step)
    for block in range(max(0, -block_step), min(blocks, blocks - block_step)):
        own = amplitude[block, first:end]
        for row in range(first, end):
            left = amplitude[block, row]
            source = rho[block, row, first:end]
            target = out[block + block_step, row + level_step, first + level_step : end + level_step]
            for column in range(own.size):
                both_sides = left * own[column]
                target[column] += complex(both_sides * source[column].real, both_sides * source[column].imag)


def add_jump(rho: np.ndarray, amplitude: np.ndarray, block_step: int, level_step: int, out: np.ndarray) -> None:
    """out[b + block_step, i + level_step, l + level_step] += amplitude[b, i] amplitude[b, l] rho[b, i, l].

    What would leave the arrays is dropped.
    """
    assert out.shape == rho.shape == (*amplitude.shape, amplitude.shape[1])
    assert out.dtype == complex and out.flags.c_contiguous
    _add_jump(dense(rho, complex), dense(amplitude), block_step, level_step, out)
