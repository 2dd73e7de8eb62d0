"""The answer of a command or of a result, in the few lines that come before all details."""

import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from .notes import as_note, without_its_level
from .tables import Rows, as_text
from .wording import counted

MOST_LINES = 15
WIDTH = 120
_FEWEST_ROWS = 4  # of a table that is cut short, with its header
_MOST_WARNINGS = 3  # that are shown if room is short
_NO_BREAK = "\N{NO-BREAK SPACE}"
_UNBROKEN = (" ± ", " = ", " < ", " dB")  # a line does not end inside a value


@dataclass(frozen=True)
class Statement:
    """What was found on one ``topic``. If room is short, the ``detail`` goes first, and then one that ``is_minor``."""

    topic: str
    text: str
    detail: str = ""
    is_minor: bool = False

    @property
    def whole(self) -> str:
        return self.text + " " + self.detail if self.detail else self.text

    def with_flags(self) -> "Statement":
        """In the words of the command line."""
        return replace(self, text=as_note(self.text).with_flags, detail=as_note(self.detail).with_flags)


def _wrapped(text: str, first: str, width: int | None, most_lines: int | None) -> list[str]:
    """Under a hanging indent as wide as ``first``. Without a ``width``, only line breaks in the text count."""
    indent = " " * len(first)
    lines: list[str] = []
    for paragraph in text.split("\n"):
        start = indent if lines else first
        if width is None:
            lines.append(start + paragraph)
            continue
        for joint in _UNBROKEN:
            paragraph = paragraph.replace(joint, joint.replace(" ", _NO_BREAK))
        wrapper = textwrap.TextWrapper(width, start, indent, max_lines=most_lines, placeholder=" …")
        wrapper.break_on_hyphens = wrapper.break_long_words = False
        lines += [line.replace(_NO_BREAK, " ") for line in wrapper.wrap(paragraph)]
    return lines[:most_lines]


def statement_lines(
    statements: Sequence[Statement], width: int | None = WIDTH, most_lines: int | None = None
) -> list[str]:
    """With the topics in a column of their own."""
    column = max((len(each.topic) for each in statements), default=0) + 2
    lines: list[str] = []
    previous_topic = None
    for each in statements:
        topic = "" if each.topic == previous_topic and each.is_minor else each.topic
        lines += _wrapped(each.whole, topic.ljust(column), width, most_lines)
        previous_topic = each.topic
    return lines


@dataclass(frozen=True)
class Briefing:
    """The ``warnings`` could change a conclusion, and come first. The ``closing`` says where the rest is."""

    headline: str
    statements: Sequence[Statement] = ()
    warnings: Sequence[str] = ()
    table: Rows = ()
    closing: str = ""
    _has_blank_lines: bool = True
    _most_lines_of_each: int | None = None

    def lines(self, width: int | None = WIDTH) -> list[str]:
        warnings = [without_its_level(text) for text in self.warnings]
        opening = [line for text in warnings for line in _wrapped(text, "! ", width, self._most_lines_of_each)]
        opening += _wrapped(self.headline, "", width, self._most_lines_of_each)
        table = as_text(self.table).splitlines()
        statements = statement_lines(self.statements, width, self._most_lines_of_each)
        lines: list[str] = []
        for part in filter(None, [opening, table, statements, self.closing.splitlines()]):
            lines += ["", *part] if lines and self._has_blank_lines else part
        return lines

    def _with_rows(self, rows: int) -> "Briefing":
        ellipsis = [f"and {len(self.table) - rows} more", *[""] * (len(self.table[0]) - 1)]
        return replace(self, table=[*self.table[:rows], ellipsis])

    def _shorter_and_shorter(self) -> Iterator["Briefing"]:
        """Each step gives up what matters least. The verbose output has it all."""
        yield self
        brief = spaceless = replace(self, _has_blank_lines=False)
        yield brief
        for rows in range(_FEWEST_ROWS, min(len(self.table) - 1, MOST_LINES))[::-1]:
            brief = spaceless._with_rows(rows)
            yield brief

        last_first = range(len(self.statements))[::-1]
        statements = list(self.statements)
        for index in last_first:
            statements[index] = replace(statements[index], detail="")
            yield replace(brief, statements=tuple(statements))
        for index in last_first:
            if statements[index].is_minor:
                del statements[index]
                yield replace(brief, statements=tuple(statements))
        brief = replace(brief, statements=statements)

        if len(self.warnings) > _MOST_WARNINGS + 1:
            others = counted(len(self.warnings) - _MOST_WARNINGS, "further warning")
            brief = replace(brief, warnings=[*self.warnings[:_MOST_WARNINGS], f"--verbose prints {others}."])
        for most_lines in (None, 3, 2, 1):
            brief = replace(brief, _most_lines_of_each=most_lines)
            yield brief
        for kept in range(len(statements))[::-1]:
            rest = Statement("", f"--verbose prints {len(statements) - kept} more.")
            yield replace(brief, statements=[*statements[:kept], rest])

    def shortened(self) -> "Briefing":
        """To MOST_LINES lines of the usual width."""
        for brief in self._shorter_and_shorter():
            if len(brief.lines()) <= MOST_LINES:
                break
        return brief
