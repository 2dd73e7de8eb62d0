"""Multipoles as real numbers that can be tested one by one."""

import numpy as np

from spintomo import Estimate, Multipoles


def parts(multipoles: Multipoles, k_max: int) -> np.ndarray:
    """Re and Im of rho_kq as [2, k, q]."""
    values = multipoles.resized(k_max).values
    return np.array([values.real, values.imag])


def testable(estimate: Estimate, k_max: int) -> np.ndarray:
    """A mask [2, k, q] of the parts that exist and that the estimate claims to determine."""
    mask = np.array(2 * [np.tri(k_max + 1, dtype=bool)])
    mask[1, :, 0] = False
    return mask if estimate.determined is None else mask & estimate.determined[:, : k_max + 1, : k_max + 1]


def by_degree(terms: np.ndarray) -> np.ndarray:
    """Sum terms [2, k, q] over both parts and q = -k ... k."""
    return 2 * terms.sum(axis=(0, 2)) - terms[:, :, 0].sum(axis=0)
