"""A page as a list of blocks, and its rendering. All text is escaped."""

import base64
import numbers
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from importlib import resources
from typing import TYPE_CHECKING

import jinja2

from spintomo.app.versions import versions
from spintomo.host.verdict import Table
from spintomo.support.errors import describe

if TYPE_CHECKING:
    from spintomo.plots.panels import Panel

_WHOLE_FROM = 1e4  # below it, four significant digits need no exponent
_WHOLE_BELOW = 1e7  # above it, an exponent reads better
_RELATIVE_ROUNDING = 1e-9  # an error this small against its value is rounding, and is not shown
_DECIMALS_OF_ROUNDING = 12


@dataclass(frozen=True)
class Heading:
    text: str
    level: int = 2
    anchor: str = ""
    status: str = ""


@dataclass(frozen=True)
class Text:
    text: str


@dataclass(frozen=True)
class Notes:
    items: Sequence[str]


@dataclass(frozen=True)
class Warnings:
    items: Sequence[str]


@dataclass(frozen=True, eq=False)
class Shown:
    """A panel as it is drawn for the page. With a ``globe``, scripts put a sphere that turns in its place."""

    title: str
    png: bytes
    panel: "Panel"
    globe: object = None


@dataclass(frozen=True)
class Picture:
    panels: Sequence[Shown]
    caption: str
    three_in_a_row: bool = False


@dataclass(frozen=True)
class Fold:
    """Blocks that a click on the title shows."""

    title: str
    blocks: "Sequence[Block]"


@dataclass(frozen=True)
class Listing:
    text: str


@dataclass(frozen=True)
class Badge:
    """A status in a table, which may link to an anchor."""

    status: str
    anchor: str = ""


Block = Heading | Text | Notes | Warnings | Picture | Fold | Listing | Table


def guarded(blocks: Iterator[Block]) -> Iterator[Block]:
    """The blocks up to any that cannot be made: an odd estimate must not cost the whole report."""
    try:
        yield from blocks
    except Exception as error:
        yield Text(f"The rest of this section could not be made. {describe(error)}")


def format_value(value: object) -> str:
    """A table cell as text, with four significant digits."""
    if value is None:
        return "–"
    if isinstance(value, numbers.Integral) or not isinstance(value, numbers.Real):
        return str(value)
    if _WHOLE_FROM <= abs(float(value)) < _WHOLE_BELOW:
        return f"{float(value):.0f}"
    return f"{float(value):.4g}"


def _rounded(value: float, decimals: int) -> float:
    """Never -0.0, which adding zero turns into 0.0."""
    return round(value, decimals) + 0.0


def with_error(value: float, error: float | None, unit: str = "") -> str:
    """A value rounded to two digits of its error."""
    if not error or error < max(_RELATIVE_ROUNDING * abs(value), 10.0**-_DECIMALS_OF_ROUNDING):
        return f"{format_value(_rounded(value, _DECIMALS_OF_ROUNDING))}{unit}"
    _, exponent = f"{error:.1e}".split("e")  # after rounding, so that 0.0996 counts as 0.10
    decimals = max(0, 1 - int(exponent))
    return f"{_rounded(value, decimals):.{decimals}f} ± {error:.{decimals}f}{unit}"


def decibels(value: float, error: float | None) -> str:
    """With no error, to a hundredth of a decibel."""
    if error:
        return with_error(value, error, " dB")
    return f"{_rounded(value, 2):.2f} dB"


def _panels_in(blocks: Sequence[Block]) -> Iterator[Shown]:
    for block in blocks:
        if isinstance(block, Picture):
            yield from block.panels
        elif isinstance(block, Fold):
            yield from _panels_in(block.blocks)


def _resource(name: str) -> str:
    return resources.files("spintomo.app.pages").joinpath(name).read_text(encoding="utf-8")


@dataclass
class Page:
    title: str
    blocks: list[Block] = field(default_factory=list)

    def add(self, *blocks: Block) -> None:
        self.blocks.extend(blocks)

    def panels(self) -> Iterator[Shown]:
        return _panels_in(self.blocks)

    def render(self) -> str:
        environment = jinja2.Environment(autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined)
        environment.filters["kind"] = lambda value: type(value).__name__
        environment.filters["cell"] = format_value
        environment.filters["base64"] = lambda data: base64.b64encode(data).decode()
        script = _resource("globe.js") if any(shown.globe for shown in self.panels()) else ""
        return environment.from_string(_resource("page.html")).render(page=self, versions=versions(), script=script)
