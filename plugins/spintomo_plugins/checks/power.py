from pydantic import Field

from spintomo import Claim
from spintomo.plugin import Finding, Study, Verdict

from ._claims import ClaimCheck, share_at_least
from ._truth import with_cell

_GROSS = 3  # times the allowed share of misses


def _best_only(findings: list[Finding]) -> list[Finding]:
    """The others lose their status, and only inform."""
    best = max(findings, key=lambda finding: finding.measured, default=None)
    return [each if each is best else Finding(each.label, None, each.measured) for each in findings]


class Power(ClaimCheck):
    """On a state for which they are true, claims are significant in most runs. So caution alone does not pass."""

    name = "power"
    applies_to = "counted shots"

    share: float = Field(0.95, ge=0.7, lt=1, description="of the runs that must succeed")
    at_least: float | None = Field(None, description="the value that a claim must also reach, such as a depth")
    in_any_cell: bool = Field(False, description="judge each claim by its best cell alone, and list the others")

    def _succeeds(self, claim: Claim) -> bool:
        if not claim.significant or claim.value is None:
            return False
        return self.at_least is None or claim.value >= self.at_least

    def evaluate(self, study: Study) -> Verdict:
        cells = [cell for cell in study.cells if not cell.infinite]
        judge = self.judge(len(cells) * len(self.claims))
        gross = 1 - _GROSS * (1 - self.share)
        reach = "" if self.at_least is None else f" at {self.at_least:g} or more"
        by_claim: dict[str, list[Finding]] = {name: [] for name in self.claims}
        for cell in cells:
            successes = dict.fromkeys(self.claims, 0)
            for claims in self.runs(cell):
                for name in self.claims:
                    successes[name] += self._succeeds(claims[name])
            for name, count in successes.items():
                label = with_cell(f"{name} is certified{reach}", cell)
                by_claim[name].append(share_at_least(judge, label, count, cell.repeats, self.share, gross=gross))
        findings = [finding for own in by_claim.values() for finding in (_best_only(own) if self.in_any_cell else own)]
        subject = "On its best state, each claim" if self.in_any_cell else "Each true claim"
        return Verdict(
            f"{subject} is certified as often as a power of {self.share:.0%} allows. "
            f"A pass shows that the power is above {gross:.0%}.",
            f"The tolerance comes from the binomial distribution, for {self.rate}.",
            findings,
        )
