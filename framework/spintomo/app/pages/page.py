"""A page as a list of blocks, and its rendering. All text is escaped."""

import base64
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache
from importlib import resources
from typing import TYPE_CHECKING

import jinja2

from spintomo.app.results import versions
from spintomo.host.verdict import Table
from spintomo.support.briefing import Briefing, Statement
from spintomo.support.errors import describe
from spintomo.support.wording import format_value

if TYPE_CHECKING:
    from spintomo.plots.panels import Panel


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


@dataclass(frozen=True)
class Statements:
    items: Sequence[Statement]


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


Block = Heading | Text | Notes | Warnings | Statements | Picture | Fold | Listing | Table


def blocks_of(briefing: Briefing) -> list[Block]:
    """The top of a page, in the order in which the command prints it."""
    return [Warnings(briefing.warnings), Text(briefing.headline), Statements(briefing.statements)]


def guarded(blocks: Iterator[Block]) -> Iterator[Block]:
    """The blocks up to any that cannot be made: an odd estimate must not cost the whole report."""
    try:
        yield from blocks
    except Exception as error:
        yield Text(f"The rest of this section could not be made. {describe(error)}")


def _panels_in(blocks: Sequence[Block]) -> Iterator[Shown]:
    for block in blocks:
        if isinstance(block, Picture):
            yield from block.panels
        elif isinstance(block, Fold):
            yield from _panels_in(block.blocks)


def _resource(name: str) -> str:
    return resources.files("spintomo.app.pages").joinpath(name).read_text(encoding="utf-8")


@cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined)
    environment.filters["kind"] = lambda value: type(value).__name__
    environment.filters["cell"] = format_value
    environment.filters["base64"] = lambda data: base64.b64encode(data).decode()
    return environment.from_string(_resource("page.html"))


@dataclass
class Page:
    title: str
    blocks: list[Block] = field(default_factory=list)

    def add(self, *blocks: Block) -> None:
        self.blocks.extend(blocks)

    def panels(self) -> Iterator[Shown]:
        return _panels_in(self.blocks)

    def render(self) -> str:
        script = _resource("globe.js") if any(shown.globe for shown in self.panels()) else ""
        return _template().render(page=self, versions=versions(), script=script)
