"""`spintomo validate`."""

from typing import Annotated

import typer

from spintomo.app.run.command import Workers, resumable
from spintomo.app.terminal.options import Figures, Out, Verbose, option
from spintomo.app.terminal.output import print_briefing, print_table, registry
from spintomo.app.terminal.plugins import from_file, name_and_options

_NAME = "An installed plugin, or a Python file that defines one. Options follow a colon, as in fbp:k_max=8."


def validate(
    name: Annotated[str, typer.Argument(metavar="NAME[:KEY=VALUE,...]", help=_NAME)],
    out: Out = None,
    tolerance: Annotated[
        float | None, option("E", "Relative error that an estimator may have on infinite data; 0.001 by default.")
    ] = None,
    fail_fast: Annotated[bool, option(None, "Stop at the first failure.", "--fail-fast")] = False,
    workers: Workers = None,
    figures: Figures = None,
    verbose: Verbose = False,
) -> None:
    """Test a plugin of any kind, and report what passed and what failed.

    An estimator is also compared with the built-in ones and with the Cramér–Rao bound.
    """
    from spintomo.host.plugin_file import is_plugin_file, registry_with

    from . import job

    known = registry()
    name, options = name_and_options("validate", name)
    if is_plugin_file(name):
        plugin, defined = from_file(name, options)
        known = registry_with(defined, known)
    else:
        plugin = job.named_plugin(name, options, known)
    tolerance = job.TOLERANCE if tolerance is None else tolerance
    with resumable():
        result = job.validate(
            plugin, out, tolerance=tolerance, fail_fast=fail_fast, workers=workers, registry=known, figures=figures
        )
    rows = [[outcome["status"], outcome["test"], outcome["reason"]] for outcome in result.results["outcomes"]]

    def print_details() -> None:
        print()
        print_table(["status", "test", "what a pass shows, or why there is none"], rows)

    print_briefing(result._briefing(), verbose, print_details)
    raise typer.Exit(0 if result.ok else 1)
