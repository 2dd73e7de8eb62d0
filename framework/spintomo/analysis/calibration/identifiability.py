"""Which unknowns the reference determines. ``design`` is [equation, unknown], in units of the equations' errors."""

import numpy as np

from .unknowns import Unknowns

_DEGENERATE = 1e-5  # singular value of unit columns that is only the error of the numerical slopes
_NO_LIMIT = 1e-8  # stands in for a singular value of zero
_CONFOUNDED = 5  # factor by which an error grows if a held value is set free


def covariance_of(design: np.ndarray) -> tuple[np.ndarray, float]:
    """Of a least-squares fit; and the smallest singular value of the columns, scaled to length one."""
    lengths = np.linalg.norm(design, axis=0)
    lengths = np.where(lengths > 0, lengths, 1.0)
    padded = np.vstack([design / lengths, np.zeros((lengths.size, lengths.size))])  # there may be few equations
    _, singular, directions = np.linalg.svd(padded, full_matrices=False)
    root = directions.T / np.maximum(singular, _NO_LIMIT) / lengths[:, None]
    return root @ root.T, float(singular.min())


def determined(unknowns: Unknowns, vector: np.ndarray, design: np.ndarray, target: np.ndarray) -> list[int]:
    """Each group in turn is set free, unless that leaves it, or an earlier one, without a useful error."""
    useless = np.array([each.rules.useless_error for each in unknowns.each])
    free: list[int] = []
    for group in unknowns.groups:
        tried = free + group
        covariance, smallest = covariance_of(design[:, tried])
        if smallest < _DEGENERATE:
            continue
        fitted = vector[tried] + covariance @ design[:, tried].T @ target
        if np.all(np.sqrt(covariance.diagonal()) < useless[tried] * np.maximum(np.abs(fitted), 1)):
            free = tried
    return free


def confounded_with(group: list[int], free: list[int], design: np.ndarray) -> list[int]:
    """The fitted unknowns that take up whatever this held group is wrong by."""
    as_fitted, _ = covariance_of(design[:, free])
    if_set_free, _ = covariance_of(design[:, free + group])
    growth = if_set_free.diagonal()[: len(free)] / as_fitted.diagonal()
    return [index for index, factor in zip(free, growth) if factor > _CONFOUNDED**2]
