from pydantic import Field

from spintomo import Claim
from spintomo.plugin import Study, Verdict

from ._claims import ClaimCheck, share_at_least
from ._truth import with_cell

_GROSS = 3  # times the allowed share of misses


class Power(ClaimCheck):
    """On a state for which they are true, claims are significant in most runs. So caution alone does not pass."""

    name = "power"
    applies_to = "counted shots"

    share: float = Field(0.95, ge=0.7, lt=1, description="of the runs that must succeed")
    at_least: float | None = Field(None, description="the value that a claim must also reach, such as a depth")

    def _succeeds(self, claim: Claim) -> bool:
        if not claim.significant or claim.value is None:
            return False
        return self.at_least is None or claim.value >= self.at_least

    def evaluate(self, study: Study) -> Verdict:
        cells = [cell for cell in study.cells if not cell.infinite]
        judge = self.judge(len(cells) * len(self.claims))
        gross = 1 - _GROSS * (1 - self.share)
        reach = "" if self.at_least is None else f" at {self.at_least:g} or more"
        findings = []
        for cell in cells:
            successes = dict.fromkeys(self.claims, 0)
            for claims in self.runs(cell):
                for name in self.claims:
                    successes[name] += self._succeeds(claims[name])
            for name, count in successes.items():
                label = with_cell(f"{name} is certified{reach}", cell)
                findings.append(share_at_least(judge, label, count, cell.repeats, self.share, gross=gross))
        return Verdict(
            f"Each true claim is certified in at least {self.share:.0%} of the runs.",
            f"The binomial tail, for {self.rate}. A pass also rules out {gross:.0%}.",
            findings,
        )
