"""Symmetric 3 x 3 matrices as six numbers, so that a variance along an axis is a plain dot product."""

import numpy as np

_ROWS, _COLUMNS = np.triu_indices(3)
_SCALE = np.where(_ROWS == _COLUMNS, 1, np.sqrt(2))


def _packing() -> np.ndarray:
    """The matrix [9, 6] of `pack`. Its transpose unpacks."""
    packing = np.zeros((3, 3, 6))
    for place, (row, column) in enumerate(zip(_ROWS, _COLUMNS)):
        packing[row, column, place] = packing[column, row, place] = 1 / _SCALE[place]
    return packing.reshape(9, 6)


_PACKING = _packing()


def pack(matrix: np.ndarray) -> np.ndarray:
    """The symmetric part of matrices [..., 3, 3] as [..., 6], such that pack(A) . pack(B) = tr AB."""
    return matrix.reshape(*matrix.shape[:-2], 9) @ _PACKING


def unpack(packed: np.ndarray) -> np.ndarray:
    return (packed @ _PACKING.T).reshape(*packed.shape[:-1], 3, 3)


def outer(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Of vectors [..., 3], as [..., 3, 3]."""
    return left[..., :, None] * right[..., None, :]


def square(vectors: np.ndarray) -> np.ndarray:
    """n n^T, packed: its product with a packed covariance is the variance along n."""
    return pack(outer(vectors, vectors))


IDENTITY = pack(np.eye(3))
