import numpy as np
from pydantic import Field

from spintomo import Shots
from spintomo.plugin import Cell, Finding, Study, Verdict

from ._claims import ClaimCheck
from ._truth import with_cell

_MARGINAL = (1e-4, 0.5)  # p-values, within which one shot could change what is said
_FEWEST_MARGINAL_RUNS = 20


def _without_one_shot(shots: Shots, rng: np.random.Generator) -> Shots:
    count = shots.count.copy()
    count[rng.choice(count.size, p=count / count.sum())] -= 1
    return shots.replace(count=count).occupied()


class ClaimStability(ClaimCheck):
    """Dropping one shot from a marginal run hardly changes a p-value."""

    name = "claim-stability"
    applies_to = "counted shots, of which many runs are marginal"

    factor: float = Field(2.0, gt=1, description="the most by which the p-value may change, in the median run")

    def _findings(self, cell: Cell) -> list[Finding]:
        changes: dict[str, list[float]] = {name: [] for name in self.claims}
        for whole, shorter in zip(list(self.runs(cell)), self.runs(cell, _without_one_shot)):
            for name in self.claims:
                before, after = whole[name].p_value, shorter[name].p_value
                if before is not None and _MARGINAL[0] < before < _MARGINAL[1]:
                    changes[name].append(max(before / after, after / before) if after else 1 / _MARGINAL[0])
        findings = []
        for name, factors in changes.items():
            label = with_cell(f"the p-value of {name} changes, in {len(factors)} marginal runs, by", cell)
            if len(factors) < _FEWEST_MARGINAL_RUNS:
                findings.append(Finding(label, self.factor, 0.0, status="inconclusive"))
                continue
            median = float(np.median(factors))
            findings.append(Finding(label, self.factor, median, status="passed" if median < self.factor else "failed"))
        return findings

    def evaluate(self, study: Study) -> Verdict:
        return Verdict(
            f"One shot less changes a p-value by a median factor under {self.factor:g}.",
            f"The median over the runs with {_MARGINAL[0]:g} < p < {_MARGINAL[1]:g}.",
            [finding for cell in study.cells if not cell.infinite for finding in self._findings(cell)],
        )
