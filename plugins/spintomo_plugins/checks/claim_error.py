import numpy as np
from pydantic import Field

from spintomo import Claim, certify, simulate
from spintomo.plugin import Cell, Finding, Study, Verdict

from ._claims import ClaimCheck, share_at_least
from ._statistics import FEWEST_REPEATS, ROUNDING, Judge, too_few
from ._truth import with_cell

_FEWEST_SHOTS = 100  # with fewer, an error is not expected to be right
_HALF_THE_VARIANCE = -np.log(2) / 2  # as the log of a ratio of errors
_ALLOWED = 0.03  # in that log, since an error is of first order
_GROSS = 3  # times the allowed share of misses


class ClaimError(ClaimCheck):
    """The standard error of a claim matches its scatter, and its interval holds its value for infinite data."""

    name = "claim-error"
    applies_to = "counted shots, and claims that have an error, or an interval and a value for infinite data"

    largest_ratio: float = Field(2.0, gt=1, description="the most that a cautious error may be, over the scatter")

    def _on_the_error(self, judge: Judge, label: str, claims: list[Claim]) -> list[Finding]:
        pairs = [(claim.value, claim.error) for claim in claims if claim.value is not None and claim.error]
        if not pairs or (len(pairs) > 1 and np.ptp([value for value, _ in pairs]) < ROUNDING):  # as for an eigenstate
            return []
        if len(pairs) < FEWEST_REPEATS:
            return [too_few(label, len(pairs))]
        values, errors = np.transpose(pairs)
        squares = (values - values.mean()) ** 2
        log_ratio = float(np.log(np.mean(errors**2) / squares.mean()) / 2)
        error = float(squares.std() / squares.mean() / np.sqrt(squares.size) / 2)
        # A cautious error is right too, so the prediction is the nearest ratio that is allowed.
        nearest = float(np.clip(log_ratio, 0, np.log(self.largest_ratio)))
        label += ": log of the error over the scatter"
        no_effect = _HALF_THE_VARIANCE
        return [judge.agree(label, log_ratio, nearest, error, no_effect=no_effect, allowance=_ALLOWED)]

    def _on_infinite_data(self, cell: Cell, name: str) -> float | None:
        if cell.noise.sigma_n or cell.noise.effects:  # whose outcomes cannot be listed
            return None
        shots = simulate(cell.source.make, cell.layout, noise=cell.noise, j=cell.j, sampler="exact")
        target, witnesses = self.target_state(cell), self._witnesses(cell)
        return certify(shots, cell.noise, target, assume=self.assume, witnesses=witnesses)[name].value

    def _on_the_interval(self, judge: Judge, label: str, claims: list[Claim], truth: float | None) -> list[Finding]:
        intervals = [claim.interval for claim in claims if claim.interval is not None]
        if truth is None or not intervals:
            return []
        hits = sum(low - ROUNDING <= truth <= high + ROUNDING for low, high in intervals)
        misses = 2 * self.claim_rate
        label += f": the interval holds {truth:.4g}"
        return [share_at_least(judge, label, hits, len(intervals), 1 - misses, gross=max(1 - _GROSS * misses, 0.1))]

    def evaluate(self, study: Study) -> Verdict:
        cells = [cell for cell in study.cells if not cell.infinite and cell.total_shots >= _FEWEST_SHOTS]
        judge = self.judge(2 * len(cells) * len(self.claims))
        findings = []
        for cell in cells:
            runs = list(self.runs(cell))
            for name in self.claims:
                label, claims = with_cell(name, cell), [run[name] for run in runs]
                findings += self._on_the_error(judge, label, claims)
                findings += self._on_the_interval(judge, label, claims, self._on_infinite_data(cell, name))
        return Verdict(
            f"Each standard error is between one and {self.largest_ratio:g} times the scatter of the value: a pass "
            "rules out half the variance. Each confidence interval holds the value that the same witness gives for "
            f"infinite data: a pass rules out {_GROSS} times the stated share of misses.",
            f"The scatter of the repeats and the binomial tail, for {self.rate}.",
            findings,
        )
