"""The commands that take a scenario."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from spintomo.app.terminal.options import Figures, Out, Verbose, option, settings
from spintomo.app.terminal.output import print_briefing, print_table, registry
from spintomo.app.terminal.plugins import from_file, name_and_options
from spintomo.support.errors import InputError

if TYPE_CHECKING:
    from spintomo.host.contracts import Estimator
    from spintomo.host.registry import Registry
    from spintomo.study.forecast import Forecast

    from .result import StudyResult

Scenario = Annotated[str, typer.Argument(metavar="SCENARIO", help="A TOML file, or the name of a bundled scenario.")]
Workers = Annotated[int | None, option("N", "The number of worker processes. By default a long run uses all cores.")]

_PRINTED_FAILURES = 10  # the report lists them all
_MINUTES_FROM = 90  # seconds
_HOURS_FROM = 90 * 60
_INTERRUPTED = 130  # the shell's exit status for Ctrl-C


@contextmanager
def resumable() -> Iterator[None]:
    """Say that Ctrl-C has lost nothing."""
    try:
        yield
    except KeyboardInterrupt:
        print("Interrupted. The finished trials are stored, and the same command goes on from there.", file=sys.stderr)
        raise typer.Exit(_INTERRUPTED) from None


def _print_checks(checks: list[dict[str, Any]]) -> None:
    if checks:
        print()
        print_table(["verdict", "check", "part"], [[check["status"], check["name"], check["part"]] for check in checks])


def _print_details(results: dict[str, Any]) -> None:
    _print_checks(results["checks"])
    failures = dict.fromkeys(f"{cell['estimator']}: {text}" for cell in results["cells"] for text in cell["messages"])
    if len(failures) > 1:
        print("\nThe failures of the trials:", *list(failures)[:_PRINTED_FAILURES], sep="\n- ")


def _finish(result: "StudyResult", verbose: bool) -> None:
    from .briefing import briefing_of

    briefing = replace(briefing_of(result.results, result.reused), closing=f"Report: {result.folder / 'report.html'}")
    print_briefing(briefing, verbose, lambda: _print_details(result.results))
    raise typer.Exit(0 if result.ok else 1)


def _duration(seconds: float) -> str:
    if seconds < _MINUTES_FROM:
        return f"{seconds:.2g} seconds"
    if seconds < _HOURS_FROM:
        return f"{seconds / 60:.2g} minutes"
    return f"{seconds / 3600:,.1f} hours"


def _added_estimators(texts: list[str]) -> tuple["Registry", list["Estimator"]]:
    """With a registry that knows all the plugins of any files among them."""
    from spintomo.host.contracts import Estimator
    from spintomo.host.plugin_file import is_plugin_file, registry_with

    known = registry()
    estimators: list[Any] = []
    for text in texts:
        name, options = name_and_options("--estimator", text)
        if is_plugin_file(name):
            estimator, defined = from_file(name, options, Estimator.kind)
            known = registry_with(defined, known)
            estimators.append(estimator)
        else:
            estimators.append(known.create(Estimator, name, options))
    return known, estimators


def _print_forecasts(forecasts: list["Forecast"], verbose: bool) -> None:
    from spintomo.support.briefing import Briefing

    header = ["estimator", "trials", "stored", "seconds", "cell"]
    rows = []
    for forecast in forecasts:
        place = ": ".join(name for name in (forecast.part, forecast.cell) if name)
        rows.append([forecast.estimator, str(forecast.trials), str(forecast.done), f"{forecast.seconds:.2g}", place])
    trials = sum(forecast.trials for forecast in forecasts)
    done = sum(forecast.done for forecast in forecasts)
    cost = _duration(sum(forecast.seconds for forecast in forecasts))
    headline = (
        f"{trials} trials, {done} of them stored. The rest take roughly {cost} on one core, before checks and report."
    )
    briefing = Briefing(headline, table=[header, *rows])
    print_briefing(briefing, verbose, lambda: print_table(header, rows, always_header=True))


def run(
    scenario: Scenario,
    out: Out = None,
    workers: Workers = None,
    scheduler: Annotated[str | None, option("ADDRESS", "Run the trials on this Dask scheduler.")] = None,
    dry_run: Annotated[bool, option(None, "List the trials and a rough cost, and run nothing.", "--dry-run")] = False,
    figures: Figures = None,
    estimator: Annotated[
        list[str] | None, option("NAME[:KEY=VALUE,...]", "Add an estimator to every cell, by name or from a .py file.")
    ] = None,
    change: Annotated[
        list[str] | None, option("KEY=VALUE", "Change a key, as in repeats=50 or noise.sigma_n=3.", "--set")
    ] = None,
    verbose: Verbose = False,
) -> None:
    """Run a scenario's trials and checks, and write a report.

    After an interruption, the same command goes on where it stopped.
    """
    from spintomo.study.executors import dask_executor

    from .job import forecast_scenario, run_scenario

    if scheduler and workers is not None:
        raise InputError("The scheduler decides on the workers. Leave out --workers.")
    known, estimators = _added_estimators(estimator or [])
    changes = settings("--set", change)
    if dry_run:
        _print_forecasts(forecast_scenario(scenario, out, known, estimators, changes), verbose)
        return
    start = partial(
        run_scenario, scenario, out, registry=known, figures=figures, estimators=estimators, changes=changes
    )
    with resumable():
        if scheduler:
            with dask_executor(scheduler) as executor:
                result = start(executor=executor)
        else:
            result = start(workers=workers)
    _finish(result, verbose)


def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A folder that `run` has written.")],
    figures: Figures = None,
    verbose: Verbose = False,
) -> None:
    """Rebuild the checks and the report from the stored trials."""
    from .job import rebuild_report

    _finish(rebuild_report(folder, registry=registry(), figures=figures), verbose)


def simulate(
    scenario: Scenario,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The .csv or .npz file to write.")],
    cell: Annotated[
        int, typer.Option(min=1, help="Which simulated experiment (cell) of the scenario, counted from 1.")
    ] = 1,
    repeat: Annotated[int, typer.Option(min=0, help="Which repeat, as numbered in trials.csv.")] = 0,
    verbose: Verbose = False,
) -> None:
    """Write the shots of one trial of a scenario to a file."""
    from spintomo.io.formats.shots import check_shots_path, write_shots
    from spintomo.study.scenario import load_plan

    found = registry()
    cells = [each for part in load_plan(scenario, found).parts for each in part.cells]
    if cell > len(cells):
        raise InputError(f"--cell must be from 1 to {len(cells)} for this scenario, got {cell}.")
    check_shots_path(out)
    shots = cells[cell - 1].setup.simulate(repeat, found)
    write_shots(shots, out)
    which = (
        f" They are from experiment {cell} of the {len(cells)} in the scenario; choose another with --cell."
        if len(cells) > 1
        else ""
    )
    print(f"Wrote {shots.total:,.10g} simulated shots to {out}.{which}")
    if verbose:
        print(f"The file has {len(shots):,} rows, and the columns {', '.join(shots.to_dict())}.")
