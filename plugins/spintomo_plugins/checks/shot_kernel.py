import numpy as np

from spintomo import Shots, reconstruct, shot_kernel
from spintomo.plugin import Check, Plot, Series, SpherePlot, Study, Verdict

from ._statistics import exact

_ETA = np.linspace(0, np.pi, 721)  # the angle from the axis, in quarters of a degree
_ANY_AZIMUTH = 0.7  # a shot along z gives the same at each

# The shot of the paper's figures, and the peak of its kernel as printed there.
_J = 20
_M = 16
_PRINTED_PEAK = 163
_HALF_A_DIGIT = 0.5

# The power of j in the width is taken between two spins, large enough to be near the limit.
_SMALLER_J = 80
_LARGER_J = 320
_FINITE_J_SHIFT = 0.02  # what is left of the corrections to the power
_OFFSETS = np.geomspace(1e-3, 1, 20_001)  # from the peak; they locate a zero to 0.04%


def _half_width(j: int, m: int) -> float:
    """From the peak of Xi at the angle arccos(m/j) to its first zero."""
    is_negative = shot_kernel(j, m, np.arccos(m / j) + _OFFSETS) < 0
    first_negative = np.argmax(is_negative)
    return float(_OFFSETS[first_negative])


def _power_of_width(m_over_j: int) -> float:
    """The power of j that the width follows, at this ratio."""
    narrow = _half_width(_LARGER_J, _LARGER_J * m_over_j)
    wide = _half_width(_SMALLER_J, _SMALLER_J * m_over_j)
    return np.log(narrow / wide) / np.log(_LARGER_J / _SMALLER_J)


def _stacked_kernels() -> Plot:
    """The kernel of every outcome, each drawn about the height m."""
    curves = []
    for m in range(-_J, _J + 1):
        heights = m + shot_kernel(_J, m, _ETA) / 100
        if m == _M:
            curves.append(Series(f"m = {m}", np.degrees(_ETA), heights, group="the paper's"))
        else:
            curves.append(Series("", np.degrees(_ETA), heights, group="the others"))
    return Plot(f"j = {_J}", "η (°)", "m + Xi / 100", curves)


class ShotKernel(Check):
    """The paper's two figures of what a single shot adds to the Wigner function."""

    name = "shot-kernel"

    def evaluate(self, study: Study) -> Verdict:
        single = reconstruct(Shots(theta=0.0, phi=0.0, j=_J, m=_M), "fbp", k_max=2 * _J).multipoles
        formula = shot_kernel(_J, _M, _ETA)
        difference = single.wigner(_ETA, _ANY_AZIMUTH)[:, 0] - formula
        return Verdict(
            "One shot adds the kernel Xi_jm(cos η) around its axis. Its width falls like 1/√j at m = j and like "
            "1/j at m = 0.",
            f"Rounding error for the formula, the printed digits for the peak, and {_FINITE_J_SHIFT} for finite j in "
            "the powers.",
            [
                exact("backprojection of one shot, less the formula for Xi", np.abs(difference).max()),
                exact(f"largest value of Xi for j = {_J}, m = {_M}", formula.max(), _PRINTED_PEAK, _HALF_A_DIGIT),
                exact("power of j in the width at m = j", _power_of_width(m_over_j=1), -0.5, _FINITE_J_SHIFT),
                exact("power of j in the width at m = 0", _power_of_width(m_over_j=0), -1, _FINITE_J_SHIFT),
            ],
            [_stacked_kernels(), SpherePlot(f"j = {_J}, m = {_M}, along z", single.values)],
        )
