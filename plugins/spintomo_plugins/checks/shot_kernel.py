import numpy as np

from spintomo import Shots, reconstruct, shot_kernel
from spintomo.plugin import Check, Plot, Series, SpherePlot, Study, Verdict

from ._statistics import exact

_ETA = np.linspace(0, np.pi, 721)


def _half_width(j: int, m: int) -> float:
    """From the peak of Xi at the angle arccos(m/j) to its first zero."""
    eta = np.geomspace(1e-3, 1, 20_001)
    return float(eta[np.argmax(shot_kernel(j, m, np.arccos(m / j) + eta) < 0)])


class ShotKernel(Check):
    """The paper's two figures of what a single shot adds to the Wigner function."""

    name = "shot-kernel"

    def evaluate(self, study: Study) -> Verdict:
        single = reconstruct(Shots(theta=0.0, phi=0.0, j=20, m=16), "fbp", k_max=40).multipoles
        difference = single.wigner(_ETA, 0.7)[:, 0] - shot_kernel(20, 16, _ETA)
        powers = [np.log(_half_width(320, 320 * x) / _half_width(80, 80 * x)) / np.log(4) for x in (1, 0)]
        curves = [
            Series(
                "m = 16" if m == 16 else "", np.degrees(_ETA), m + shot_kernel(20, m, _ETA) / 100, group=str(m == 16)
            )
            for m in range(-20, 21)
        ]
        return Verdict(
            "One shot adds the kernel Xi_jm(cos η) around its axis. Its width falls like 1/√j at m = j and like "
            "1/j at m = 0.",
            "Rounding error for the formula, the printed digits for the peak, and 0.02 for finite j in the powers.",
            [
                exact("backprojection of one shot, less the formula for Xi", np.abs(difference).max()),
                exact("largest value of Xi for j = 20, m = 16", shot_kernel(20, 16, _ETA).max(), 163, 0.5),
                exact("power of j in the width at m = j", powers[0], -0.5, 0.02),
                exact("power of j in the width at m = 0", powers[1], -1, 0.02),
            ],
            [Plot("j = 20", "η (°)", "m + Xi / 100", curves), SpherePlot("j = 20, m = 16, along z", single.values)],
        )
