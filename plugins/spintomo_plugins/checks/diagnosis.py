from collections import Counter
from dataclasses import replace

from pydantic import Field

from spintomo import diagnose
from spintomo.plugin import Cell, Finding, Study, Verdict

from ._claims import share_at_least, share_at_most
from ._statistics import Judge, Running, StatisticalCheck
from ._truth import with_cell

_GROSS_ALARMS = 4  # times the stated rate
_GROSS_MISSES = 3  # times the allowed share


class Diagnoses(StatisticalCheck):
    """spintomo.diagnose finds the fault that a run has, and in a sound run none."""

    name = "diagnosis"
    applies_to = "counted shots"
    needs_shots = True
    honours_effects = True

    finds: str | None = Field(None, description="the claim that must be significant; none may be by default")
    unstated: tuple[str, ...] = Field((), description="effects of which the diagnosis is not told")
    share: float = Field(0.9, ge=0.7, lt=1, description="of the runs in which the fault must be found")
    claim_rate: float = Field(0.025, gt=0, le=0.2, description="the false_alarm of diagnose")

    def _findings(self, judge: Judge, cell: Cell) -> list[Finding]:
        noise = replace(cell.noise, effects=[each for each in cell.noise.effects if each.name not in self.unstated])
        runs: Counter[str] = Counter()
        sizes = Running()
        for claims in cell.map_shots(lambda shots, _repeat: diagnose(shots, noise, self.claim_rate)):
            runs["other"] += any(claim.significant for name, claim in claims.items() if name != self.finds)
            if self.finds is not None:
                runs["found"] += claims[self.finds].significant
                sizes.add(claims[self.finds].value or 0.0)
        if self.finds is None:
            label = with_cell("any fault is found", cell)
            gross = _GROSS_ALARMS * self.claim_rate
            return [share_at_most(judge, label, runs["other"], cell.repeats, self.claim_rate, gross=gross)]
        label = with_cell(f"{self.finds} is found", cell)
        gross = 1 - _GROSS_MISSES * (1 - self.share)
        return [
            share_at_least(judge, label, runs["found"], cell.repeats, self.share, gross=gross),
            Finding(with_cell("its mean size", cell), None, float(sizes.mean), float(sizes.error)),
            Finding(with_cell("another fault is named", cell), None, runs["other"] / cell.repeats),
        ]

    def evaluate(self, study: Study) -> Verdict:
        cells = [cell for cell in study.cells if not cell.infinite]
        judge = self.judge(len(cells))
        if self.finds is None:
            claim = f"A faultless run has a finding in at most {100 * self.claim_rate:g}% of the repeats."
            ruled_out = f"{_GROSS_ALARMS} times the stated rate"
        else:
            claim = f"The fault is found in at least {self.share:.0%} of the runs."
            ruled_out = f"{_GROSS_MISSES} times the misses"
        return Verdict(
            claim,
            f"The tolerance comes from the binomial distribution, for {self.rate}. A pass also rules out {ruled_out}.",
            [finding for cell in cells for finding in self._findings(judge, cell)],
        )
