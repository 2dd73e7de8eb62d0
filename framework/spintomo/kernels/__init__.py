"""Compiled mathematics: arrays in, arrays out. Callers validate the input.

A compiled kernel checks no bounds, so the function that calls it asserts the sizes that it relies on.
Indices in hot loops are cast to ``np.uintp``, which spares numba its test for a negative index.
A kernel whose arguments begin with ``first, stride`` does one thread's share of a loop; see `interleave`.

Multipoles are complex arrays indexed ``[k, q]`` for ``0 <= q <= k``. Spins and projections are
the integers 2j and 2m. Names load on first use, so importing this package does not import numba.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


class CompilerOffError(RuntimeError):
    """The kernels use vector types that only compiled code has."""
