"""A p-value that assumes nothing of the shots but a bound on each."""

import numpy as np

_STAKES = 0.9 * 0.5 ** np.arange(20)  # shares of the largest safe bet; the best one is within a factor of two


def tail_free_p_value(terms: np.ndarray, count: np.ndarray, largest: float) -> float:
    """For independent terms of at most ``largest``, whose means add up to zero or more under the null.

    The product of 1 - stake x term / largest then has a mean of at most one, for any stake below one,
    however the terms are distributed. So has its average over stakes, and Markov's inequality does the rest.
    """
    from scipy.special import logsumexp

    if largest <= 0:
        return 0.0 if count @ terms < 0 else 1.0
    log_winnings = [count @ np.log1p(-stake * np.minimum(terms / largest, 1)) for stake in _STAKES]
    return float(np.exp(-max(logsumexp(log_winnings) - np.log(_STAKES.size), 0.0)))
