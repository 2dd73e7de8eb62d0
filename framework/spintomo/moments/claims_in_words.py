"""Claims as sentences: what was shown, what was not, and what to do about it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from spintomo.support.briefing import Statement
from spintomo.support.notes import Advice, joined_notes
from spintomo.support.wording import capitalised, listed, p_equals

from .claim import ENTANGLED, Claim

ENTANGLEMENT = "Entanglement"
NOT_FOUND = "Not found"
NOT_TESTED = "Not tested"
_NO_HINT = 0.5  # a p-value from which a test leans toward its null hypothesis
_WORTH_MORE_SHOTS = 0.16  # a p-value; a result within one standard error of its bound is no reason to go on
_LAST = 100
_ASSUMPTIONS = {
    "exact noise": "exactly known noise",
    "stated noise": "the noise model, within its errors",
    "exact mean spin": "an exactly known mean spin",
    "given mean spin": "the given mean spin",
    "exact angles": "exact angles",
    "symmetric": "one symmetric spin",
    "phase-symmetric": "a state that is symmetric about z",
    "uniform-noise": "no unstated noise on any axis",
    "stable": "no drift",
    "localised": "a localised state",
    "north hemisphere": "a state in the northern hemisphere",
    "south hemisphere": "a state in the southern hemisphere",
}


@dataclass(frozen=True)
class Wording:
    """How to speak of the claim of one witness.

    subject: what it tests, as in "Not tested: Bell correlations".
    topic: under which its sentence stands. Those under "Entanglement" are said only if the atoms are entangled.
    sentence: for a claim that is significant, or that ``is_a_measurement`` and has a value. It is None if the claim
        says no more than that the atoms are entangled.
    quantity: its value alone, as in "Entangled: ξ² = 0.5 ± 0.1", if it can prove entanglement.
    rank: the lowest comes first.
    """

    subject: str
    topic: str
    sentence: Callable[[Claim], str] | None
    quantity: Callable[[Claim], str] | None = None
    rank: int = _LAST
    is_a_measurement: bool = False


def assuming(assumes: Sequence[str]) -> str:
    """A sentence, or nothing."""
    words = [_ASSUMPTIONS.get(name, name) for name in dict.fromkeys(assumes)]
    if not words:
        return ""
    words.sort(key=lambda word: "," in word)  # one with a clause of its own reads best at the end
    return f"Assumes {listed(words)}."


def with_p_value(text: str, claim: Claim) -> str:
    return text if claim.p_value is None else f"{text}, {p_equals(claim.p_value)}"


def _advice_of(claim: Claim) -> str:
    """What would settle it; or, if it has no value, why not."""
    return joined_notes(note for note in claim.notes if claim.value is None or isinstance(note, Advice))


class Speaker:
    """Says each claim once. ``rejecting`` names the witnesses that show entanglement."""

    def __init__(self, claims: Mapping[str, Claim], wordings: Mapping[str, Wording], rejecting: Sequence[str]) -> None:
        self.rejecting = rejecting
        self.claims = claims
        self.wordings = wordings
        self.names = sorted(wordings, key=lambda name: wordings[name].rank)
        self.witnesses = [name for name in self.names if wordings[name].quantity is not None]
        self.is_entangled = claims[ENTANGLED].significant
        self.has_advised = False
        self.spoken: set[str] = set()

    def _quantity(self, name: str) -> str:
        quantity = self.wordings[name].quantity
        assert quantity is not None
        return quantity(self.claims[name])

    def _entangled(self) -> Statement:
        """The first witness that shows it leads, and the other claims of entanglement follow."""
        whole = self.claims[ENTANGLED]
        leading = next(name for name in self.witnesses if name in self.rejecting)
        sentences = [with_p_value(f"Entangled: {self._quantity(leading)}", whole) + "."]
        assumes = list(self.claims[leading].assumes)
        self.spoken.add(leading)
        for name in self.names:
            claim, wording = self.claims[name], self.wordings[name]
            if wording.topic == ENTANGLEMENT and (claim.significant or wording.sentence is None):
                self.spoken.add(name)
                if name != leading and wording.sentence is not None:
                    sentences.append(wording.sentence(claim))
                    assumes += claim.assumes
        return Statement(ENTANGLEMENT, " ".join(filter(None, [*sentences, assuming(assumes)])))

    def _not_entangled(self) -> Statement:
        """Of the witness that came nearest; but if none gave a hint, of the first, should that be untested."""
        whole = self.claims[ENTANGLED]
        p_values = {name: p_value for name in self.witnesses if (p_value := self.claims[name].p_value) is not None}
        first = self.witnesses[0]
        has_a_hint = min(p_values.values(), default=1) < _NO_HINT
        self.has_advised = True
        if not has_a_hint and self.claims[first].value is None:
            self.spoken |= {name for name in self.names if self.claims[name].notes == self.claims[first].notes}
            verdict = "Not shown. " if p_values else "Not tested. "
            return Statement(ENTANGLEMENT, verdict + _advice_of(self.claims[first]))
        if not p_values:
            return Statement(ENTANGLEMENT, f"Not tested: {self._quantity(first)}, which has no error bar.")
        nearest = min(p_values, key=p_values.__getitem__) if has_a_hint or first not in p_values else first
        text = with_p_value(f"Not shown: {self._quantity(nearest)}", whole) + "."
        if self.claims[nearest].significant:
            text += " That test is significant alone, but not together with the others. Take a new, longer run."
        is_promising = p_values[nearest] < _WORTH_MORE_SHOTS
        return Statement(ENTANGLEMENT, text, _advice_of(self.claims[nearest]) if is_promising else "")

    def _own_statements(self) -> list[Statement]:
        found = []
        for name in self.names:
            claim, wording = self.claims[name], self.wordings[name]
            is_measured = wording.is_a_measurement and claim.value is not None
            has_its_own_line = wording.topic != ENTANGLEMENT and name not in self.spoken
            if has_its_own_line and wording.sentence is not None and (claim.significant or is_measured):
                self.spoken.add(name)
                found.append(Statement(wording.topic, f"{wording.sentence(claim)} {assuming(claim.assumes)}".strip()))
        return found

    def _not_found(self, names: list[str]) -> list[Statement]:
        """Where entanglement is not shown, it goes without saying that nothing stronger is."""
        wordings = [self.wordings[name] for name in names if self.claims[name].p_value is not None]
        subjects = [each.subject for each in wordings if self.is_entangled or each.topic != ENTANGLEMENT]
        return [Statement(NOT_FOUND, capitalised(listed(subjects)) + ".", is_minor=True)] if subjects else []

    def _not_tested(self, names: list[str]) -> list[Statement]:
        untested = [name for name in names if self.claims[name].value is None]
        if not untested:
            return []
        subjects = capitalised(listed([self.wordings[name].subject for name in untested])) + "."
        wanted = [name for name in untested if self.wordings[name].topic != ENTANGLEMENT or not self.is_entangled]
        advice = _advice_of(self.claims[wanted[0]]) if wanted and not self.has_advised else ""
        return [Statement(NOT_TESTED, subjects, advice)]

    def statements(self) -> list[Statement]:
        found = []
        if self.witnesses:
            found.append(self._entangled() if self.is_entangled else self._not_entangled())
        found += self._own_statements()
        others = [name for name in self.names if name not in self.spoken]
        return [*found, *self._not_found(others), *self._not_tested(others)]
