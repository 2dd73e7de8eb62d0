from spintomo.plugin import Study, Verdict

from ._claims import ClaimCheck, share_at_most
from ._truth import with_cell

_GROSS = 4  # times the stated rate; 400 runs tell that from the rate itself


def _on_withheld_claims(silent_cells: dict[str, int], cells: int) -> str:
    """A witness that declines the data makes no false claim, but its test has then not been tried."""
    sentences = ""
    for name, count in silent_cells.items():
        if count:
            where = "" if count == cells else f" in {count} of the {cells} cells"
            sentences += f" The witness {name} declines every run{where}, which makes no false claim but tests nothing."
    return sentences


class FalseAlarms(ClaimCheck):
    """On a state for which they are false, claims are significant no more often than stated."""

    name = "false-alarms"
    applies_to = "counted shots"

    def has_sound_data(self) -> bool:
        """Whether one state, with the stated noise or more, gives the shots."""
        return True

    def evaluate(self, study: Study) -> Verdict:
        cells = [cell for cell in study.cells if not cell.infinite]
        judge = self.judge(len(cells) * (len(self.claims) + 1))
        gross = min(_GROSS * self.claim_rate, 0.9)
        findings = []
        silent_cells = dict.fromkeys(self.claims, 0)
        for cell in cells:
            alarms = dict.fromkeys(self.claims, 0)
            refusals = 0
            tested = set()
            for claims in self.runs(cell):
                refusals += claims.is_impossible
                for name in self.claims:
                    alarms[name] += claims[name].significant
                    if claims[name].value is not None:
                        tested.add(name)
            for name in set(self.claims) - tested:
                silent_cells[name] += 1
            events = {f"{name} is claimed": count for name, count in alarms.items()}
            if self.has_sound_data():
                events["the data are called impossible"] = refusals
            for text, count in events.items():
                label = with_cell(text, cell)
                findings.append(share_at_most(judge, label, count, cell.repeats, self.claim_rate, gross=gross))
        return Verdict(
            f"Each false claim is made no more often than its stated rate of {100 * self.claim_rate:g}% allows. "
            f"A pass rules out a rate of {gross:.0%}, and not a smaller excess."
            + _on_withheld_claims(silent_cells, len(cells)),
            f"The tolerance comes from the binomial distribution, for {self.rate}.",
            findings,
        )
