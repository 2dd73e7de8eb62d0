"""The command for reference shots."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from spintomo.app.terminal.noise import NoiseFlags, effect_from
from spintomo.app.terminal.options import Figures, Out, Verbose, option
from spintomo.app.terminal.output import print_briefing, print_table
from spintomo.app.terminal.reading import ReadingFlags
from spintomo.support.errors import InputError
from spintomo.support.notes import as_note

if TYPE_CHECKING:
    from spintomo.analysis.calibration.result import Calibration


def _direction(text: str | None) -> tuple[float, float] | None:
    if text is None:
        return None
    try:
        theta, phi = (math.radians(float(part)) for part in text.split(","))
    except ValueError:
        raise InputError(f"--direction-deg takes THETA,PHI, as in 90,0, got {text!r}.") from None
    return theta, phi


def _print(calibration: "Calibration", remarks: list[str], out: Path, verbose: bool) -> None:
    from spintomo.analysis.calibration.result import table_of, verdict_of
    from spintomo.support.briefing import Briefing, Statement

    from .job import NOISE_FILE

    table = table_of(calibration)
    rows = [[str(cell) for cell in row] for row in table.rows]
    next_step = Statement("Next", f"Give --noise {out / NOISE_FILE} to spintomo reconstruct or spintomo design.")

    def print_details() -> None:
        print(f"\n{table.title}:")
        print_table(table.header, rows, always_header=True)
        print()
        for note in [*remarks, *calibration.notes]:
            print(f"- {note}")

    briefing = Briefing(
        verdict_of(calibration),
        [] if calibration.rejected else [next_step],
        [*calibration.warnings, *(note.with_flags for note in map(as_note, remarks) if note.is_warning)],
        [table.header, *rows],
        f"Report: {out / 'report.html'}",
    )
    print_briefing(briefing, verbose, print_details)


def calibrate(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="Shots of a coherent state, at several atom numbers and pulse areas."),
    ],
    effects: Annotated[
        list[str] | None,
        option(
            "NAME[:KEY=VALUE,...]",
            "The effect to fit; detector by default. Any option that you give is held fixed.",
            "--effect",
        ),
    ] = None,
    out: Out = None,
    direction_deg: Annotated[
        str | None, option("THETA,PHI", "The direction of the coherent state, if it is not at a pole.")
    ] = None,
    known_atoms: Annotated[
        list[float] | None, option("N", "The exact atom number, if it is fixed and known; once for each file.")
    ] = None,
    figures: Figures = None,
    verbose: Verbose = False,
    *,
    noise_flags: NoiseFlags,
    reading: ReadingFlags,
) -> None:
    """Fit the effects of your apparatus to reference shots, and write noise.toml. Exits with 1 if it is rejected."""
    from .job import calibrate_into

    wanted = [effect_from(text) if ":" in text else text.strip() for text in effects or ["detector"]]
    noise = noise_flags.stated()
    direction = _direction(direction_deg)
    runs = [reading.read([file]) for file in files]
    out = out or Path("results", "calibration")
    names = [file.name for file in files]
    calibration = calibrate_into(out, names, runs, wanted, noise, direction, known_atoms or None, figures)
    _print(calibration, list(dict.fromkeys(note for run in runs for note in run.notes)), out, verbose)
    if calibration.rejected:
        raise typer.Exit(1)
