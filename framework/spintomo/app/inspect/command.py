"""`spintomo inspect`."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from spintomo.app.terminal.options import Verbose
from spintomo.app.terminal.output import print_briefing, print_table
from spintomo.app.terminal.reading import Files, ReadingFlags
from spintomo.support.errors import InputError

if TYPE_CHECKING:
    from spintomo.io.read.contents import Contents

_PRINTED_AXES = 12


def _print_contents(file: Path) -> "Contents | None":
    from spintomo.io.read.contents import contents_of

    with suppress(InputError):
        contents = contents_of(file)
        print(f"{file} holds {contents.kind}:")
        for line in contents.lines:
            print(f"  {line}")
        return contents
    return None


def _print_help(files: list[Path], reading: ReadingFlags) -> None:
    from .suggestions import command_for, patterns, working_flags

    contents = _print_contents(files[0])
    if contents is None:
        return
    working = working_flags(files, reading, contents)
    if working:
        print("\nEach of these commands reads it. Choose the one that says what you measured:")
    else:
        print("\nOne of these commands might read it, with your own values for the capitals:")
    for flags in working or patterns(reading, contents):
        print(f"  {command_for(files, flags)}")
    print(flush=True)


def inspect(files: Files, verbose: Verbose = False, *, reading: ReadingFlags) -> None:
    """Show how files of shots would be read, without any analysis.

    For a file that is refused, it shows the contents and the commands that might read it.
    """
    from .summary import ReadingSummary

    try:
        summary = ReadingSummary.of(reading.read(files), _PRINTED_AXES)
    except InputError:
        _print_help(files, reading)
        raise

    def print_details() -> None:
        print()
        _print_contents(files[0])
        for note in summary.notes:
            print(f"- {note}")
        for table in summary.tables:
            print(f"\n{table.title}:")
            print_table(table.header, [list(map(str, row)) for row in table.rows], always_header=True)

    briefing = summary.briefing()
    print_briefing(replace(briefing, statements=()) if verbose else briefing, verbose, print_details)
