"""The command for measured shots."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from spintomo.app.terminal.noise import NoiseFlags, value_and_error
from spintomo.app.terminal.options import ESTIMATOR_FLAGS, Effects, Figures, KMax, Out, Verbose, named, option, settings
from spintomo.app.terminal.output import print_briefing, print_table, registry
from spintomo.app.terminal.reading import Files, ReadingFlags, default_folder, source_name
from spintomo.support.errors import InputError
from spintomo.support.notes import argument

if TYPE_CHECKING:
    from .summary import Summary

_PRINTED_AXES = 10  # the report lists more


def _estimator_options(from_flags: dict[str, Any], setting: list[str] | None) -> dict[str, Any]:
    """Those given by their own flags, and those given by --option."""
    options = {key: value for key, value in from_flags.items() if value is not None}
    others = settings("--option", setting)
    given_twice = sorted(options.keys() & others.keys())
    if given_twice:
        raise InputError(argument(given_twice[0]) + " is given both by its flag and by --option. Leave one out.")
    if "noise" in others or "estimator" in others:
        raise InputError(
            "--option takes options of the estimator. Use --estimator, --sigma-n and the like for the rest."
        )
    return options | others


def _print_claims(summary: "Summary") -> None:
    from .text import claims_table, notes_on_the_claims

    if summary.claims.is_impossible:
        return
    table = claims_table(summary)
    print(f"\n{table.title}:")
    print_table(table.header, [[str(cell) for cell in row] for row in table.rows], always_header=True)
    for note in notes_on_the_claims(summary, leading=True):
        print(f"- {note}")


def _print_details(summary: "Summary") -> None:
    from .text import axis_table, headlines, notes_on_the_claims, remarks, verdict

    _print_claims(summary)
    print()
    for name, text in headlines(summary):
        print(f"{name}: {text}")
    print(verdict(summary))
    if 0 < len(summary.axes) <= _PRINTED_AXES:
        table = axis_table(summary)
        print()
        print_table(table.header, [[str(cell) for cell in row] for row in table.rows], always_header=True)
    print("\nNotes:")
    for note in (*notes_on_the_claims(summary, leading=False), *remarks(summary)):
        print(f"- {note}")


def reconstruct(
    files: Files,
    out: Out = None,
    estimator: Annotated[
        str | None,
        option(
            "NAME",
            "The estimator, such as fbp, fbp-plane, direct or likelihood. By default one is chosen to suit the axes.",
        ),
    ] = None,
    k_max: KMax = None,
    hemisphere: Annotated[
        str | None,
        option("SIDE", "If the axes lie in a plane, the side on which the state lies: north, south, +x, -x, +y or -y."),
    ] = None,
    damping: Annotated[
        str | None, option("KIND", "How backprojection damps the noisy high degrees: paper (default), none or wiener.")
    ] = None,
    setting: Annotated[list[str] | None, option("KEY=VALUE", "Any other option of the estimator.", "--option")] = None,
    weights: Annotated[Path | None, option("FILE", "A layout.csv whose weights backprojection should use.")] = None,
    effects: Effects = None,
    mean_spin: Annotated[
        str | None, option("LENGTH", "The length |<J>| of the mean spin from a separate measurement, as in 617+-2.")
    ] = None,
    assume: Annotated[
        list[str] | None,
        option(
            "NAME",
            "An assumption that the claims may use. symmetric: the atoms form one spin j = N/2. phase-symmetric: "
            "rotations about z leave the state unchanged. uniform-noise: no axis has unstated noise. stable: nothing "
            "drifts between the axes. counts-are-atoms: the scale of the outcomes is right.",
        ),
    ] = None,
    target: Annotated[str | None, option("STATE", "The target state for a fidelity, as in cat or dicke:m=0.")] = None,
    figures: Figures = None,
    resamples: Annotated[
        int | None, option("N", "The number of bootstrap resamples. Giving it makes any estimator use a bootstrap.")
    ] = None,
    verbose: Verbose = False,
    *,
    noise_flags: NoiseFlags,
    reading: ReadingFlags,
) -> None:
    """Reconstruct files of shots: the tests for entanglement, the squeezing and the Wigner function."""
    from spintomo.analysis.error_bars.uncertainty import check_resamples
    from spintomo.host.contracts import StateGenerator
    from spintomo.io.read.reader import read_layout
    from spintomo.support.limits import check_degree
    from spintomo.tomography.weights import apply_weights

    from .briefing import briefing_of
    from .job import reconstruct_into

    plugins = registry()
    target_state = None
    if target is not None:
        target_state = plugins.create(StateGenerator, *named("--target", target))
    noise = noise_flags.stated(effects)
    length, length_error = (None, 0.0) if mean_spin is None else value_and_error("--mean-spin", mean_spin)
    if k_max is not None:
        check_degree(k_max)
    options = _estimator_options(dict(zip(ESTIMATOR_FLAGS, (k_max, hemisphere, damping))), setting)
    if resamples is not None:
        check_resamples("--resamples", resamples)
    shots = reading.read(files)
    if weights is not None:
        shots = apply_weights(shots, read_layout(weights))
    out = out or default_folder(files)
    summary = reconstruct_into(
        out,
        source_name(files),
        shots,
        noise,
        estimator,
        options,
        length,
        resamples,
        target_state,
        mean_spin_error=length_error,
        assume=assume or (),
        hemisphere=hemisphere,
        figures=figures,
    )
    briefing = replace(briefing_of(summary), closing=f"Report: {out / 'report.html'}")
    print_briefing(briefing, verbose, lambda: _print_details(summary))
