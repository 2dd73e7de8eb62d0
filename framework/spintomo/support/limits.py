"""The largest problems that are accepted, checked before anything is allocated."""

import math
import numbers
import sys

from spintomo.kernels.control_groups import memory_left

from .errors import InputError
from .notes import K_MAX, LOWER_K_MAX, setting

MAX_J = 2_000_000  # on average over the shots
MAX_J_OF_A_SHOT = 2_400_000
MAX_MATRIX_J = 5_000  # whatever needs a dense (2j+1) x (2j+1) matrix
DENSE_J = 1_000  # above which a localised state is held on its own levels; dense matrices then pass 60 MB
MAX_LOCAL_LEVELS = 4_000  # of such a state; enough for 23 dB of squeezing
LARGEST_J_OF_A_PURITY = 10  # from the counts; at j = 20 its interval is too wide to use
MAX_DEGREE = 5_000
MAX_DEFAULT_DEGREE = 2_000  # when no k_max is given
MAX_ROWS = 20_000_000

_ALWAYS_FITS = 2**27


def _address_space_left() -> float:
    """Under a cap such as ``ulimit -v``, which some batch systems set."""
    if sys.platform == "win32":
        return math.inf
    import resource

    import psutil

    cap, _ = resource.getrlimit(resource.RLIMIT_AS)
    if cap == resource.RLIM_INFINITY:
        return math.inf
    return max(0, cap - psutil.Process().memory_info().vms)


def _free_memory() -> float:
    import psutil

    return min(psutil.virtual_memory().available, memory_left(), _address_space_left())


def require_memory(size: float, what: str, remedy: str) -> None:
    """Refuse work that needs ``size`` bytes if they are not free, on the machine and within a job's limit."""
    if size <= _ALWAYS_FITS:
        return
    free = _free_memory()
    if size > free:
        raise InputError(
            what + f" needs about {size / 1e9:.3g} GB of memory, and {free / 1e9:.3g} GB are free. " + remedy
        )


def check_rows(rows: float, what: str, remedy: str) -> None:
    """Raise `InputError`, naming ``what`` and the ``remedy``, for more ``rows`` than the limit or the memory allows."""
    if rows > MAX_ROWS:
        raise InputError(f"{what}: {rows:,.0f} rows exceed the limit of {MAX_ROWS:,}. {remedy}")
    require_memory(200.0 * rows, what, remedy)


def check_degree(k_max: object) -> int:
    """``k_max`` as an int, if it is a whole number within the limits."""
    if not isinstance(k_max, numbers.Integral) or isinstance(k_max, bool) or not 0 <= int(k_max) <= MAX_DEGREE:
        raise InputError(K_MAX + f" must be a whole number from 0 to {MAX_DEGREE}, got {k_max!r}.")
    require_memory(100.0 * int(k_max) ** 2, setting("k_max", int(k_max)), LOWER_K_MAX)
    return int(k_max)


def check_matrix(two_j: int, what: str) -> None:
    """Raise `InputError` if the dense matrices of a spin of ``two_j`` atoms are too large for the task ``what``."""
    remedy = (
        "Choose a smaller j. At any j, a localised state, such as a coherent or squeezed one, can be made, sampled "
        "and fitted, and has its moments and its Wigner function."
    )
    if two_j > 2 * MAX_MATRIX_J:
        raise InputError(f"{what} is limited to j <= {MAX_MATRIX_J}, got j = {two_j / 2:g}. {remedy}")
    require_memory(64.0 * (two_j + 1) ** 2, f"{what} at j = {two_j / 2:g}", remedy)
