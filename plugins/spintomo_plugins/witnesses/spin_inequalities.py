"""Tóth et al., quant-ph/0702219. Each margin is divided by N/2, and is not negative in any separable state."""

from typing import ClassVar

import numpy as np

from spintomo import Claim, InputError
from spintomo.host.roles import HasItsOwnWords
from spintomo.moments.bounds import binomial_level, largest_share, spin_inequality_test
from spintomo.moments.narrow_variances import NarrowTest
from spintomo.moments.tensors import unpack
from spintomo.plugin import Evidence, Witness
from spintomo.support.notes import assumption

from ._common import assumed_of, in_degrees, require_several_atoms, what_would_settle, where
from ._wordings import OF_INEQUALITIES

_MEANING = (
    "The left side minus the right side of the best generalised spin-squeezing inequality, in units of N/2. Only "
    "an entangled state can make it negative."
)


def _inequality(test: NarrowTest) -> str:
    """The one of the three that the mixture of axes is nearest to."""
    _, axes = np.linalg.eigh(unpack(test.mixture))
    directions = round(1 / float(largest_share(test.mixture)))
    if directions == 1:
        return f"(N-1) Vz ≥ <Jx² + Jy²> - N/2, where Vz is {where(test)}"
    if directions == 2:
        return f"(N-1)(Vx + Vy) ≥ <Jz²> + N(N-2)/4, with z along {in_degrees(axes[:, 0])}"
    return "Vx + Vy + Vz ≥ N/2"


class SpinInequalities(Witness, HasItsOwnWords):
    """The generalised spin-squeezing inequalities, which need no mean spin."""

    name = "spin-inequalities"
    _wording: ClassVar = OF_INEQUALITIES
    proves_entanglement = True
    chooses_its_quantity = True  # the inequality and its axes

    def claim(self, evidence: Evidence) -> Claim:
        require_several_atoms(evidence)
        statistics = evidence.moments.of_all_shots
        test = spin_inequality_test(evidence.moments.variances)
        if test is None:
            raise InputError(
                (
                    "The spin-squeezing inequalities need the second moments along three perpendicular axes. Measure "
                    "those. Or, if the state is symmetric under rotations about z, measure z and one equatorial axis "
                    "and give "
                )
                + assumption("phase-symmetric")
                + "."
            )
        notes = [f"Tested: {_inequality(test)}.", *what_would_settle(evidence, test)]
        if not (statistics.measures_total or evidence.premises.symmetric) and test.p_value >= evidence.false_alarm:
            notes.append("An axis out of the plane would allow the other two inequalities.")

        per_level = 1 / (2 * float(largest_share(test.mixture)))
        if test.against is binomial_level:  # which is the same inequality for a symmetric spin, times (N-1)/N
            per_level *= statistics.j / max(statistics.j - 1 / 2, 1 / 2)
        margin = test.to_the_bound
        low, high = margin.interval(test.chance(evidence.false_alarm))
        assumes = evidence.assumed_of_the_total or evidence.assumed_of_the_pointing
        return Claim(
            per_level * margin.value,
            error=per_level * margin.error,
            interval=(per_level * low, per_level * high),
            p_value=test.p_value,
            significant=test.p_value < evidence.false_alarm,
            assumes=(*assumes, *evidence.premises.assumed_of_the_phase, *assumed_of(test)),
            notes=tuple(notes),
            meaning=_MEANING,
        )
