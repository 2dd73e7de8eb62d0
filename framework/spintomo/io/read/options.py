"""What the user has said about a table that the table does not say itself."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from spintomo.support.errors import InputError, unknown

from .column_names import OUTCOME_KINDS
from .pulse import Pulse

OUTCOME_REMEDY = "--outcome m, n_up, fraction (N_up/N) or polarisation (2m/N)"
ORDERS = ("numerical", "given")
KINDS_OF_KEYS = ("rows", "outcomes")
UP_REMEDY = "--up 0 or --up 1"


@dataclass(frozen=True)
class ReadingOptions:
    """The ``roles`` of interest, the user's ``names`` for some of them, and the options of `read_shots`.

    ``axis_count`` is the number of axes that are given apart from the table; zero if none are.
    """

    roles: tuple[str, ...]
    names: Mapping[str, str | int] = field(default_factory=dict)
    j: float | None = None
    degrees: bool | None = None
    drop_bad_rows: bool = False
    decimal: str | None = None
    outcome: str | None = None
    up: str | None = None
    shots: int | None = None
    pulse: Pulse | None = None
    axis_count: int = 0
    order: str | None = None
    keys: str | None = None
    ignore_bits: tuple[int, ...] = ()
    is_from_a_file: bool = False

    def __post_init__(self) -> None:
        for role in self.names:
            if role not in self.roles:
                raise InputError(unknown("column role", role, self.roles))
        if self.degrees not in (None, True, False):
            raise InputError(f"degrees must be True, False or None, got {self.degrees!r}.")
        if self.decimal not in (None, ".", ","):
            raise InputError(f"decimal must be '.' or ',', got {self.decimal!r}.")
        if self.outcome not in (None, *OUTCOME_KINDS):
            raise InputError(unknown("kind of outcome", self.outcome, OUTCOME_KINDS))
        if self.up not in (None, "0", "1"):
            raise InputError(f"up must be '0' or '1', the character of a bit string that means up, got {self.up!r}.")
        if self.order not in (None, *ORDERS):
            raise InputError(unknown("order", self.order, ORDERS))
        if self.keys not in (None, *KINDS_OF_KEYS):
            raise InputError(unknown("kind of keys", self.keys, KINDS_OF_KEYS))
        if self.ignore_bits and not self.up:
            raise InputError(f"--ignore-bits is for bit strings. Say which bit is up: {UP_REMEDY}.")
        if self.outcome and self.up:
            raise InputError("--outcome is for outcomes that are numbers, and --up for bit strings. Leave one out.")

    @property
    def packed_j(self) -> float | None:
        """Half the bits of one shot, with those that are ignored."""
        return None if self.j is None else self.j + len(self.ignore_bits) / 2

    @property
    def named_roles(self) -> set[str]:
        """The roles for which the user chose a column."""
        return {role for role, name in self.names.items() if name != ""}
