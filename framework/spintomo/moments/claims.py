"""All the claims on one set of shots, as a mapping and as a table."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

from spintomo.support.briefing import Statement, statement_lines
from spintomo.support.errors import unknown
from spintomo.support.notes import joined_notes
from spintomo.support.tables import PrintsAsTable, data_frame
from spintomo.support.wording import p_value_text

from .claim import Claim, Quantity, interval_text, public_fields, value_text
from .claims_in_words import Speaker, Wording

if TYPE_CHECKING:
    from pandas import DataFrame


class Claims(PrintsAsTable, Mapping[str, Claim]):
    """Claims is the mapping from names to each `Claim` that `certify` returns, all at the level ``false_alarm``.

    It prints its conclusions in words, and then a table with notes. Its own ``notes`` concern all the claims. If no
    quantum state can give the shots, ``is_impossible`` is true. Then, and if the calibration or the unit of the
    outcomes is in doubt, ``is_withheld`` is true, nothing is claimed, and the notes say why.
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
        _wordings: Mapping[str, Wording] | None = None,
        _rejecting: Sequence[str] = (),
    ) -> None:
        self._wordings = _wordings or {}
        self._rejecting = _rejecting  # the witnesses that show entanglement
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

    def _answer(self) -> list[str]:
        return (
            ["Every claim is withheld; the note below says why."]
            if self.is_withheld
            else statement_lines(statements_of(self))
        )

    def _table(self) -> tuple[list[list[str]], list[str]]:
        return table_of(self), notes_of(self)

    def to_frame(self) -> "DataFrame":
        """Return a pandas data frame with one row for each claim."""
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
    rows = [
        [
            "claim",
            "value",
            f"{100 * (1 - 2 * claims.false_alarm):.12g}% confidence interval",
            "p-value",
            "significant",
            "assumes",
        ]
    ]
    for name, claim in _by_interest(claims):
        verdict = "yes" if claim.significant else "no"
        p_value = "" if claim.p_value is None else p_value_text(claim.p_value)
        assumes = ", ".join(claim.assumes)
        rows.append([name, value_text(claim), interval_text(claim), p_value, verdict, assumes])
    return rows


def notes_of(claims: Claims) -> list[str]:
    """The common notes, and then those of each claim under its name. Claims with the same notes share a line."""
    names_by_note: dict[str, list[str]] = {}
    for name, claim in _by_interest(claims):
        own = [note for note in claim.notes if note not in claims.notes]
        if own:
            names_by_note.setdefault(joined_notes(own), []).append(name)
    return [*claims.notes, *(f"{', '.join(names)}: " + note for note, names in names_by_note.items())]


def statements_of(claims: Claims) -> list[Statement]:
    """There are none for claims that are withheld, or that were put together by hand."""
    return Speaker(claims, claims._wordings, claims._rejecting).statements() if claims._wordings else []
