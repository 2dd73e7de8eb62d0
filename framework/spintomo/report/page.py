"""A page as a list of blocks, and its rendering. All text is escaped."""

import base64
import numbers
import platform
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from importlib import metadata, resources

import jinja2

from .. import __version__
from ..errors import describe
from ..host.verdict import Table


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
class Picture:
    png: bytes
    caption: str


@dataclass(frozen=True)
class Listing:
    text: str


@dataclass(frozen=True)
class Badge:
    """A status in a table, which may link to an anchor."""

    status: str
    anchor: str = ""


Block = Heading | Text | Notes | Picture | Listing | Table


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
    if isinstance(value, numbers.Real) and not isinstance(value, numbers.Integral):
        return f"{float(value):.0f}" if 1e4 <= abs(float(value)) < 1e7 else f"{float(value):.4g}"
    return str(value)


def with_error(value: float, error: float | None, unit: str = "") -> str:
    """A value rounded to two digits of its error."""
    if not error or error < 1e-9 * abs(value) or error < 1e-12:
        return f"{format_value(round(value, 12) + 0.0)}{unit}"
    digits = max(0, 1 - int(f"{error:.1e}".split("e")[1]))
    return f"{round(value, digits) + 0.0:.{digits}f} ± {error:.{digits}f}{unit}"


def decibels(value: float, error: float | None) -> str:
    """With no error, to a hundredth of a decibel."""
    return with_error(value, error, " dB") if error else f"{round(value, 2) + 0.0:.2f} dB"


def versions() -> dict[str, str]:
    libraries = {name: metadata.version(name) for name in ("numpy", "scipy", "numba", "qutip")}
    return {"spintomo": __version__, "python": platform.python_version(), **libraries}


@dataclass
class Page:
    title: str
    blocks: list[Block] = field(default_factory=list)

    def add(self, *blocks: Block) -> None:
        self.blocks.extend(blocks)

    def render(self) -> str:
        environment = jinja2.Environment(autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined)
        environment.filters["kind"] = lambda value: type(value).__name__
        environment.filters["cell"] = format_value
        environment.filters["base64"] = lambda data: base64.b64encode(data).decode()
        template = resources.files("spintomo.report").joinpath("page.html").read_text(encoding="utf-8")
        return environment.from_string(template).render(page=self, versions=versions())
