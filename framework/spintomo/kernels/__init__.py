"""Compiled mathematics: arrays in, arrays out, no validation.

Multipoles are complex arrays indexed ``[k, q]`` for ``0 <= q <= k``. Spins and projections are
the integers 2j and 2m. Names load on first use, so importing this package does not import numba.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
