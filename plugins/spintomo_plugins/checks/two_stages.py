import numpy as np
from pydantic import Field

from spintomo import Apparatus, Shots, certify, design_layout, simulate, squeezing
from spintomo.plugin import Cell, Finding, Study, Verdict

from ._claims import share_at_most
from ._statistics import FEWEST_REPEATS, StatisticalCheck, too_few
from ._truth import DECIBELS_PER_E_FOLD, smallest_variance, with_cell

_CLAIM_RATE = 0.025
_GROSS = 4  # times that rate
_UNSQUEEZED = 0.999  # of j/2


class TwoStages(StatisticalCheck):
    """A second stage that is designed from the cell's shots nearly reaches the error at a known angle.

    It has as many shots as the first. For a state that is not squeezed, the joined run must keep the false-alarm rate.
    """

    name = "two-stages"
    needs_shots = True

    excess: float = Field(0.25, gt=0, description="by which the error may exceed that at a known angle")

    def _joined_runs(self, cell: Cell) -> list[tuple[float, bool]]:
        """The smallest variance of each, and whether it is certified as squeezed."""
        j, noise, shots = cell.j, cell.noise, cell.total_shots
        state = cell.source.at(j)
        length = float(np.linalg.norm(cell.true_moments.mean))

        def joined(first: Shots, repeat: int) -> tuple[float, bool]:
            design = design_layout(
                j, "squeezing", shots=shots, noise=noise, apparatus=Apparatus(measured=first), starts=4
            )
            run = first + simulate(state, design.layout, noise=noise, seed=repeat)
            claim = certify(run, noise, mean_spin=length, witnesses=["wineland"])["wineland"]
            return squeezing(run, noise, claims=False).variance, claim.significant

        return list(cell.map_shots(joined))

    def _finding(self, cell: Cell, cells: int) -> Finding:
        if cell.repeats < FEWEST_REPEATS:
            return too_few(cell.label, cell.repeats)
        true = smallest_variance(cell)
        variances, alarms = np.transpose(self._joined_runs(cell))
        if true > _UNSQUEEZED * cell.j / 2:
            label = with_cell("squeezing is claimed", cell)
            return share_at_most(
                self.judge(cells), label, int(alarms.sum()), alarms.size, _CLAIM_RATE, gross=_GROSS * _CLAIM_RATE
            )
        at_a_known_angle = design_layout(
            cell.j,
            "squeezing",
            shots=2 * cell.total_shots,
            state=cell.source.at(cell.j),
            noise=cell.noise,
            angle_uncertainty=0,
        ).error
        assert at_a_known_angle is not None
        rms = DECIBELS_PER_E_FOLD * np.sqrt(np.mean((variances / true - 1) ** 2))
        tolerance = self.excess * at_a_known_angle
        label = with_cell("rms error in dB, against that at a known angle", cell)
        error = rms / np.sqrt(2 * variances.size)
        return Finding(
            label,
            at_a_known_angle,
            rms,
            error,
            tolerance,
            "passed" if rms <= at_a_known_angle + tolerance else "failed",
        )

    def evaluate(self, study: Study) -> Verdict:
        return Verdict(
            f"Two stages come within {self.excess:.0%} of the error at a known angle, and make no more false claims.",
            f"A fixed tolerance for the error. For the claims, the binomial tail, for {self.rate}.",
            [self._finding(cell, len(study.cells)) for cell in study.cells if not cell.infinite],
        )
