"""How many axes advance together on the processor that numba compiles for.

A sweep of the Legendre recurrence holds up to seven numbers for each axis in registers. Too many axes spill
to memory, and too few leave the processor waiting for the last step. Results agree to rounding at any width.
"""

from typing import NamedTuple


class Width(NamedTuple):
    lanes: int  # axes in a block
    register: int  # doubles in a vector register; it divides ``lanes``


WIDE = Width(lanes=32, register=8)  # AVX-512: four vectors for each number, in 32 registers
NARROW = Width(lanes=8, register=4)  # AVX2: two vectors, in 16 registers. ARM's 32 registers hold as many doubles


def width_for(features: str) -> Width:
    """The width for LLVM's list of a processor's features, such as ``+avx2,-avx512f``."""
    return WIDE if "+avx512f" in features.split(",") else NARROW


def _target_features() -> str:
    """Those of this machine, unless ``NUMBA_CPU_FEATURES`` or the like says otherwise."""
    try:
        from numba.core.registry import cpu_target

        _, _, features = cpu_target.target_context.codegen().magic_tuple()
    except (ImportError, AttributeError):  # numba has changed its private names; the narrow width suits any processor
        return ""
    return str(features)


WIDTH = width_for(_target_features())
