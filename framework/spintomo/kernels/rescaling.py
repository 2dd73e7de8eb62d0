"""Keeping a recurrence within the range of doubles: each lane holds a mantissa and the logarithm of its scale."""

import math

import numpy as np

from .compiler import inlined

RESCALE_EVERY = 8  # steps, in which a mantissa grows by 1e133 at most
_LARGE = 1e100


@inlined
def rescale_lanes(previous: np.ndarray, current: np.ndarray, log_scale: np.ndarray, scale: np.ndarray) -> None:
    """Move a large factor from the last two mantissas of a lane into its scale. All four arrays are [lane]."""
    for lane in range(current.size):
        if abs(current[lane]) > _LARGE:
            current[lane] /= _LARGE
            previous[lane] /= _LARGE
            log_scale[lane] += math.log(_LARGE)
            scale[lane] = math.exp(log_scale[lane])
