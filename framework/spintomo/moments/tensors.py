"""Symmetric 3 x 3 matrices as six numbers, so that a variance along an axis is a plain dot product."""

import numpy as np

_ROWS, _COLUMNS = np.triu_indices(3)
_SCALE = np.where(_ROWS == _COLUMNS, 1, np.sqrt(2))


def pack(matrix: np.ndarray) -> np.ndarray:
    """The symmetric part of matrices [..., 3, 3] as [..., 6], such that pack(A) . pack(B) = tr AB."""
    return (matrix[..., _ROWS, _COLUMNS] + matrix[..., _COLUMNS, _ROWS]) / 2 * _SCALE


def unpack(packed: np.ndarray) -> np.ndarray:
    matrix = np.zeros((*packed.shape[:-1], 3, 3))
    matrix[..., _ROWS, _COLUMNS] = packed / _SCALE
    matrix[..., _COLUMNS, _ROWS] = packed / _SCALE
    return matrix


def outer(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Of vectors [..., 3], as [..., 3, 3]."""
    return left[..., :, None] * right[..., None, :]


def square(vectors: np.ndarray) -> np.ndarray:
    """n n^T, packed: its product with a packed covariance is the variance along n."""
    return pack(outer(vectors, vectors))


IDENTITY = pack(np.eye(3))
