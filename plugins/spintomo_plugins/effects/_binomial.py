"""The distribution behind every effect that strikes each atom by itself."""

import numpy as np


def chance_of_striking(struck: np.ndarray, atoms: int | np.ndarray, chance: float) -> np.ndarray:
    """The binomial probability that exactly so many of the atoms are struck, each with this chance."""
    from scipy.special import gammaln, xlog1py, xlogy  # scipy.stats would take a second to import

    spared = atoms - struck
    log_ways = gammaln(atoms + 1) - gammaln(struck + 1) - gammaln(spared + 1)
    return np.exp(log_ways + xlogy(struck, chance) + xlog1py(spared, -chance))
