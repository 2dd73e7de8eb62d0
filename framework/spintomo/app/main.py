"""The `spintomo` command."""

import atexit
import gc
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated

import typer

from spintomo import __version__, kernels
from spintomo.support.errors import InputError
from spintomo.support.own_process import OBJECTS_BETWEEN_COLLECTIONS, reuse_freed_memory
from spintomo.support.progress import show_progress

from . import listings
from .calibrate import command as calibrate
from .design import command as design
from .inspect import command as inspect
from .reconstruct import command as reconstruct
from .run import command as studies
from .terminal.options import CommandWithoutRepeats, with_groups_of_flags
from .terminal.streams import explain_a_full_disk, print_notices, spell_out_missing_symbols
from .validate import command as validate

_SCENARIO_COMMANDS = ("run", "report", "simulate", "validate")  # whose settings are keys of a file, not flags

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
for computation in (
    validate.validate,
    studies.run,
    studies.report,
    studies.simulate,
    calibrate.calibrate,
    reconstruct.reconstruct,
    design.design,
    design.score,
):
    app.command(cls=CommandWithoutRepeats)(kernels.single_threaded_blas()(with_groups_of_flags(computation)))
app.command(cls=CommandWithoutRepeats)(with_groups_of_flags(inspect.inspect))
for listing in (listings.plugins, listings.scenarios):
    app.command()(listing)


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


@contextmanager
def _plain_matplotlib() -> Iterator[None]:
    """Hide the user's backend and settings. QuTiP imports matplotlib too, here and in the workers."""
    plain = {"MPLBACKEND": "agg", "MATPLOTLIBRC": os.devnull}
    before = {name: os.environ[name] for name in plain if name in os.environ}
    os.environ.update(plain)
    try:
        yield
    finally:
        for name in plain:
            os.environ.pop(name, None)
        os.environ.update(before)


@contextmanager
def _rare_garbage_collection() -> Iterator[None]:
    """The libraries make a million objects that live to the end, and Python would search them again and again."""
    before = gc.get_threshold()
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS, *before[1:])
    atexit.register(gc.freeze)  # spares the last search, as the interpreter ends
    try:
        yield
    finally:
        gc.set_threshold(*before)


def main(arguments: list[str] | None = None) -> None:
    spell_out_missing_symbols()
    reuse_freed_memory()
    try:
        with _rare_garbage_collection(), explain_a_full_disk(), _plain_matplotlib(), show_progress(), print_notices():
            app(arguments, prog_name="spintomo")
    except InputError as error:
        command = next(iter(sys.argv[1:] if arguments is None else arguments), "")
        message = str(error) if command in _SCENARIO_COMMANDS else error.note.with_flags
        print(f"Error: {message}", file=sys.stderr)
        sys.exit(2)
    except kernels.CompilerOffError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
    except MemoryError:
        print("Error: the memory ran out. Choose a lower degree, or fewer shots or workers.", file=sys.stderr)
        sys.exit(2)
