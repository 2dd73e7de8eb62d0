"""The commands that take a scenario."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..errors import InputError
from .options import Out, option
from .output import print_table, registry

if TYPE_CHECKING:
    from ..jobs.run import StudyResult

Scenario = Annotated[str, typer.Argument(metavar="SCENARIO", help="A TOML file, or the name of a bundled scenario.")]


def _finish(result: "StudyResult") -> None:
    if checks := result.results["checks"]:
        print_table(["verdict", "check", "part"], [[c["status"], c["name"], c["part"]] for c in checks])
    for check in checks:
        if check["reason"]:
            print(f"Skipped {check['name']}. {check['reason']}")
    failures = [(cell["estimator"], message) for cell in result.results["cells"] for message in cell["messages"]]
    for estimator, message in list(dict.fromkeys(failures))[:10]:
        print(f"A trial of {estimator} failed: {message}")
    counts = ", ".join(f"{count} {status}" for status, count in result.results["trials"].items() if count)
    print(f"Trials: {counts or 'none'}{f' ({result.reused} were stored already)' if result.reused else ''}.")
    print(f"Report: {result.folder / 'report.html'}")
    raise typer.Exit(0 if result.ok else 1)


def _dry_run(scenario: str, out: Path | None) -> None:
    from ..jobs.run import forecast_scenario

    found = forecast_scenario(scenario, out, registry())
    rows = [
        [f.estimator, str(f.trials), str(f.done), f"{f.seconds:.2g}", ": ".join(filter(None, [f.part, f.cell]))]
        for f in found
    ]
    print_table(["estimator", "trials", "stored", "seconds", "cell"], rows, always_header=True)
    trials, done, seconds = (sum(getattr(f, name) for f in found) for name in ("trials", "done", "seconds"))
    cost = (
        f"{seconds:.2g} seconds"
        if seconds < 90
        else f"{seconds / 60:.2g} minutes"
        if seconds < 5400
        else f"{seconds / 3600:,.1f} hours"
    )
    print(
        f"{trials} trials, {done} of them stored. The rest take roughly {cost} on one core, before checks and report."
    )


def run(
    scenario: Scenario,
    out: Out = None,
    workers: Annotated[int | None, option("N", "Worker processes; all cores by default, if that pays.")] = None,
    scheduler: Annotated[str | None, option("ADDRESS", "Run the trials on this Dask scheduler.")] = None,
    dry_run: Annotated[bool, option(None, "List the trials and a rough cost, and run nothing.", "--dry-run")] = False,
) -> None:
    """Run a scenario's trials and checks, and write a report.

    After an interruption, the same command goes on where it stopped.
    """
    from ..jobs.run import run_scenario
    from ..study.executors import dask_executor

    if scheduler and workers is not None:
        raise InputError("The scheduler decides on the workers. Leave out --workers.")
    if dry_run:
        return _dry_run(scenario, out)
    try:
        if scheduler:
            with dask_executor(scheduler) as executor:
                result = run_scenario(scenario, out, executor=executor, registry=registry())
        else:
            result = run_scenario(scenario, out, workers=workers, registry=registry())
    except KeyboardInterrupt:
        print("Interrupted. The finished trials are stored, and the same command goes on from there.", file=sys.stderr)
        raise typer.Exit(130) from None
    _finish(result)


def report(folder: Annotated[Path, typer.Argument(metavar="DIR", help="A folder that `run` has written.")]) -> None:
    """Rebuild the checks and the report from the stored trials."""
    from ..jobs.run import rebuild_report

    _finish(rebuild_report(folder, registry=registry()))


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
