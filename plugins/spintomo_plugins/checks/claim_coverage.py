import math

import numpy as np
from pydantic import Field

from spintomo import InputError, fidelity, fisher_information, purity
from spintomo.plugin import Cell, Finding, Study, Verdict

from ._claims import ClaimCheck, share_at_least
from ._statistics import Judge
from ._truth import smallest_variance, with_cell

_GROSS = 3  # times the allowed share of misses
_ROUNDING = 1e-9


class ClaimCoverage(ClaimCheck):
    """The intervals of claims hold the true value as often as they say, and are not needlessly wide."""

    name = "claim-coverage"
    applies_to = "counted shots, and claims that have an interval"

    claims: tuple[str, ...] = Field(("asymmetry",), description="names of witnesses")
    truth: dict[str, float] = Field(default_factory=dict, description="true values that the state does not give")
    widest: float | None = Field(None, gt=0, description="the most that the mean width of an interval may be")

    def _true_value(self, name: str, cell: Cell) -> float:
        if name in self.truth:
            return self.truth[name]
        is_the_source = not self.unstated and not cell.noise.sigma_atoms
        state = cell.source.prepared(cell.j)
        if is_the_source and name == "asymmetry":
            deficit = 1 - float(np.trace(cell.true_moments.second)) / (cell.j * (cell.j + 1))
            return deficit if deficit > _ROUNDING else 0.0
        if is_the_source and name == "fidelity" and self.target is not None:
            return fidelity(state, self.target_state(cell))
        if is_the_source and name == "purity":
            return purity(state)
        if is_the_source and name == "fisher":
            return float(np.linalg.eigvalsh(fisher_information(state))[-1] / (2 * cell.j))
        if is_the_source and name == "wineland":
            mean = cell.true_moments.mean
            return float(2 * cell.j * smallest_variance(cell) / (mean @ mean))
        raise InputError(f"The true value of {name} is not known here. Give it, as in truth = {{ {name} = 0.5 }}.")

    def _findings(self, judge: Judge, cell: Cell) -> list[Finding]:
        truths = {name: self._true_value(name, cell) for name in self.claims}
        intervals: dict[str, list[tuple[float, float]]] = {name: [] for name in self.claims}
        for claims in self.runs(cell):
            for name in self.claims:
                interval = claims[name].interval
                if interval is not None:
                    intervals[name].append(interval)
        level = 1 - 2 * self.claim_rate
        findings = []
        for name, found in intervals.items():
            if not found:
                findings.append(Finding(with_cell(f"{name} has an interval", cell), 1, 0, status="inconclusive"))
                continue
            low, high = np.transpose(found)
            hits = int(np.sum((low - _ROUNDING <= truths[name]) & (truths[name] <= high + _ROUNDING)))
            label = with_cell(f"the interval of {name} holds {truths[name]:.4g}", cell)
            gross = max(1 - _GROSS * (1 - level), 0.1)
            findings.append(share_at_least(judge, label, hits, len(found), level, gross=gross))
            width = float(np.mean(high - low))
            if math.isfinite(width):
                findings.append(self._on_the_width(with_cell("its mean width", cell), width))
        return findings

    def _on_the_width(self, label: str, width: float) -> Finding:
        if self.widest is None:
            return Finding(label, None, width)
        return Finding(label, self.widest, width, status="passed" if width <= self.widest else "failed")

    def evaluate(self, study: Study) -> Verdict:
        cells = [cell for cell in study.cells if not cell.infinite]
        judge = self.judge(len(cells) * len(self.claims))
        return Verdict(
            f"Each confidence interval holds the truth as often as its level of {100 - 200 * self.claim_rate:g}% "
            f"allows. A pass rules out {_GROSS} times the stated share of misses.",
            f"The tolerance comes from the binomial distribution, for {self.rate}.",
            [finding for cell in cells for finding in self._findings(judge, cell)],
        )
