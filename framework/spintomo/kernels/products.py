"""Large matrix products on our own threads, which sleep while they wait."""

import numpy as np

from .blas import single_threaded_blas
from .threads import thread_map

_ROWS_IN_A_BLOCK = 160  # enough for BLAS to run near its full speed
_WORTH_SHARING = 5e7  # multiplications that take a few milliseconds


def matrix_product(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """``left @ right`` for two matrices. The blocks, and so the rounding, depend on the shapes alone."""
    rows = len(left)
    if rows * right.size < _WORTH_SHARING:
        return left @ right
    product = np.empty((rows, right.shape[1]), np.result_type(left, right))

    def multiply_block(first_row: int) -> None:
        block = slice(first_row, first_row + _ROWS_IN_A_BLOCK)
        with single_threaded_blas():  # some libraries take the limit for each thread anew
            np.matmul(left[block], right, out=product[block])

    with single_threaded_blas():
        thread_map(multiply_block, range(0, rows, _ROWS_IN_A_BLOCK))
    return product
