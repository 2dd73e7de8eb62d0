"""The commands that take a scenario."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..errors import InputError
from .options import Out
from .output import print_table, registry

if TYPE_CHECKING:
    from ..jobs.run import StudyResult

Scenario = Annotated[str, typer.Argument(metavar="SCENARIO", help="A TOML file, or the name of a bundled scenario.")]


def _finish(result: "StudyResult") -> None:
    if checks := result.results["checks"]:
        print_table(["verdict", "check", "part"], [[c["status"], c["name"], c["part"]] for c in checks])
    failures = [(cell["estimator"], message) for cell in result.results["cells"] for message in cell["messages"]]
    for estimator, message in list(dict.fromkeys(failures))[:10]:
        print(f"A trial of {estimator} failed: {message}")
    counts = ", ".join(f"{count} {status}" for status, count in result.results["trials"].items() if count)
    print(f"Trials: {counts or 'none'}{f' ({result.reused} were stored already)' if result.reused else ''}.")
    print(f"Report: {result.folder / 'report.html'}")
    raise typer.Exit(0 if result.ok else 1)


def run(scenario: Scenario, out: Out = None) -> None:
    """Run a scenario's trials and checks, and write a report."""
    from ..jobs.run import run_scenario

    _finish(run_scenario(scenario, out, registry=registry()))


def simulate(
    scenario: Scenario,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The .csv or .npz file to write.")],
    cell: Annotated[int, typer.Option(min=1, help="Which cell, counted through all parts and sweeps.")] = 1,
    repeat: Annotated[int, typer.Option(min=0, help="Which repeat, as numbered in trials.csv.")] = 0,
) -> None:
    """Write the shots of one trial of a scenario to a file."""
    from ..io.shots_file import check_shots_path, write_shots
    from ..study.scenario import load_plan

    found = registry()
    cells = [each for part in load_plan(scenario, found).parts for each in part.cells]
    if cell > len(cells):
        raise InputError(f"--cell must be from 1 to {len(cells)} for this scenario, got {cell}.")
    check_shots_path(out)
    shots = cells[cell - 1].setup.simulate(repeat, found)
    write_shots(shots, out)
    which = f" This is cell {cell} of {len(cells)}; choose another with --cell." if len(cells) > 1 else ""
    print(f"Wrote {shots.total:.10g} shots in {len(shots)} rows to {out}.{which}")
