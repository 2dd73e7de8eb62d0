"""The `spintomo` command."""

import sys
from typing import Annotated

import typer

from .. import __version__
from ..errors import InputError
from ..progress import show_progress
from . import design, listings, reconstruct, studies

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
for command in (
    studies.run,
    studies.report,
    studies.simulate,
    reconstruct.reconstruct,
    design.design,
    design.score,
    listings.plugins,
    listings.scenarios,
):
    app.command()(command)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"spintomo {__version__}")
        raise typer.Exit


@app.callback()
def _spintomo(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Tomography of large spins from Stern-Gerlach shots.

    Exit status: 0 done, 1 a check or a trial failed, 2 bad input.
    """


def main(arguments: list[str] | None = None) -> None:
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")  # a console may lack the Greek letters
    try:
        with show_progress():
            app(arguments, prog_name="spintomo")
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
    except MemoryError:
        print("Error: the memory ran out. Choose a smaller k_max, or fewer shots or workers.", file=sys.stderr)
        sys.exit(2)
