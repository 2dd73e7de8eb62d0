"""What the shots prove."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import KW_ONLY, dataclass, field, fields
from typing import TYPE_CHECKING, Any, Literal

from spintomo.support.errors import unknown
from spintomo.support.notes import joined_notes
from spintomo.support.tables import PrintsAsTable, data_frame
from spintomo.support.wording import decimals_for, fixed, p_value_text, with_error

if TYPE_CHECKING:
    from pandas import DataFrame

Quantity = Literal["fidelity", "Fisher information per atom", "purity", "depth"]

ENTANGLED = "entangled"  # the claim of all witnesses together
_DIGITS_OF_A_BOUND = 3


@dataclass(frozen=True)
class Claim:
    """One quantity, and whether the shots reject its null hypothesis.

    value: None if the shots do not determine it; the ``notes`` then say what to measure.
    error: its standard error, with that of the stated noise and of a given mean spin.
    interval: two-sided at 1 - 2 false_alarm. An end is infinite where only a bound is known.
    p_value: the chance of such shots under the null hypothesis.
    assumes: what the figure rests on, beyond two-level atoms that count alike, such as "symmetric".
    meaning: what the value is, and which values are ordinary.
    tail_free_p_value: a p-value that assumes nothing of the outcomes but their range.
    """

    value: float | None
    _: KW_ONLY
    error: float | None = None
    interval: tuple[float, float] | None = None
    p_value: float | None = None
    significant: bool = False
    assumes: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    meaning: str = ""
    tail_free_p_value: float | None = None

    def __post_init__(self) -> None:
        for name in ("value", "error", "p_value", "tail_free_p_value"):
            number = getattr(self, name)
            if number is not None and not math.isfinite(number):
                raise ValueError(f"The {name} of a claim must be finite or None, got {number}.")
            if number is not None and not isinstance(number, int):
                object.__setattr__(self, name, float(number))
        if self.interval is not None:
            low, high = map(float, self.interval)
            if not low <= high:
                raise ValueError(f"The interval of a claim must run upward, got {self.interval}.")
            object.__setattr__(self, "interval", (low, high))
        object.__setattr__(self, "significant", bool(self.significant))
        object.__setattr__(self, "assumes", tuple(self.assumes))
        object.__setattr__(self, "notes", tuple(self.notes))


@dataclass(frozen=True)
class ClaimFromTests(Claim):
    """A claim that shares a test of separability with other witnesses, so that "entangled" must count it only once.

    ``tests`` holds the p-value of each of its tests, by name.
    """

    tests: Mapping[str, float] = field(default_factory=dict, repr=False, compare=False, kw_only=True)


def public_fields(claim: Claim) -> dict[str, Any]:
    return {each.name: getattr(claim, each.name) for each in fields(Claim)}


def _decimals(claim: Claim) -> int:
    """Those that show two digits of the error, or of the interval."""
    if isinstance(claim.value, int):
        return 0
    low, high = claim.interval or (0.0, math.inf)
    scale = claim.error or (high - low) / 4
    return decimals_for(scale) if 0 < scale < math.inf else _DIGITS_OF_A_BOUND


def _interval_text(claim: Claim) -> str:
    if claim.interval is None:
        return ""
    low, high = (fixed(end, _decimals(claim)) for end in claim.interval)
    if math.isinf(claim.interval[1]):
        return "" if math.isinf(claim.interval[0]) else f"at least {low}"
    return f"at most {high}" if math.isinf(claim.interval[0]) else f"{low} to {high}"


def _value_text(claim: Claim) -> str:
    if claim.value is None:
        return "undetermined"
    if claim.error and not isinstance(claim.value, int):
        return with_error(claim.value, claim.error)
    return fixed(claim.value, _decimals(claim))


class Claims(PrintsAsTable, Mapping[str, Claim]):
    """Claims by name, at one ``false_alarm`` rate. It prints as a table, with the notes beneath.

    ``notes`` concern them all. If the shots are such that no state gives them, it ``is_impossible`` and claims nothing.
    Then, and where the calibration or the unit of the outcomes is in doubt, it ``is_withheld``, and the notes say why.
    """

    def __init__(
        self,
        claims: Mapping[str, Claim],
        false_alarm: float,
        notes: tuple[str, ...] = (),
        *,
        is_impossible: bool = False,
        is_withheld: bool = False,
        _names_by_quantity: Mapping[Quantity, str] | None = None,
    ) -> None:
        self._names_by_quantity = _names_by_quantity or {}
        self.is_impossible = is_impossible
        self.is_withheld = is_withheld
        self._claims = dict(claims)
        self.false_alarm = false_alarm
        self.notes = notes

    def __getitem__(self, name: str) -> Claim:
        if name not in self._claims:
            raise KeyError(unknown("claim", name, self._claims))
        return self._claims[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._claims)

    def __len__(self) -> int:
        return len(self._claims)

    def _table(self) -> tuple[list[list[str]], list[str]]:
        return table_of(self), notes_of(self)

    def to_frame(self) -> "DataFrame":
        """A row for each claim, as a pandas data frame."""
        records = []
        for name, claim in self.items():
            record = {"claim": name, **public_fields(claim)}
            record["low"], record["high"] = record.pop("interval") or (None, None)
            records.append(record)
        return data_frame(records, index="claim")


def claim_on(claims: Claims, quantity: Quantity) -> Claim | None:
    """That of the witness which bounds this quantity, if one ran."""
    name = claims._names_by_quantity.get(quantity)
    return None if name is None else claims[name]


def _by_interest(claims: Claims) -> list[tuple[str, Claim]]:
    """The significant ones first, and the undetermined ones last."""
    return sorted(claims.items(), key=lambda item: (not item[1].significant, item[1].value is None))


def table_of(claims: Claims) -> list[list[str]]:
    """A header, and a row of text for each claim."""
    rows = [["claim", "value", f"{100 * (1 - 2 * claims.false_alarm):.4g}% interval", "p", "significant", "assumes"]]
    for name, claim in _by_interest(claims):
        verdict = "yes" if claim.significant else "no"
        p_value = "" if claim.p_value is None else p_value_text(claim.p_value)
        assumes = ", ".join(claim.assumes)
        rows.append([name, _value_text(claim), _interval_text(claim), p_value, verdict, assumes])
    return rows


def notes_of(claims: Claims) -> list[str]:
    """The common notes, and then those of each claim under its name. Claims with the same notes share a line."""
    names_by_note: dict[str, list[str]] = {}
    for name, claim in _by_interest(claims):
        own = [note for note in claim.notes if note not in claims.notes]
        if own:
            names_by_note.setdefault(joined_notes(own), []).append(name)
    return [*claims.notes, *(f"{', '.join(names)}: " + note for note, names in names_by_note.items())]
