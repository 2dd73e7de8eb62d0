"""The commands that design and score layouts."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from spintomo.app.terminal.noise import NoiseFlags
from spintomo.app.terminal.options import Effects, Figures, KMax, Out, Verbose, option
from spintomo.app.terminal.output import print_briefing, print_table
from spintomo.support.errors import InputError

if TYPE_CHECKING:
    from spintomo.host.verdict import Table

    from .summary import LayoutComparison

_MOST_PRINTED_SETTINGS = 24
_FIRST_SETTINGS = 8

Spin = Annotated[float, option("J", "The spin: half the atom number.", "--j")]
Shots = Annotated[int | None, option("M", "The total number of shots.")]
State = Annotated[
    str | None, option("NAME[:KEY=VALUE,...]", "The expected state, as in squeezed:db=-6; or a stored estimate.")
]
Target = Annotated[float | None, option("ERROR", "Also say how many shots reach this relative Wigner error.")]


def _print_table(table: "Table") -> None:
    from spintomo.support.wording import format_value

    print(f"\n{table.title}".rstrip(" "))
    print_table(table.header, [list(map(format_value, row)) for row in table.rows], always_header=True)


def _print_details(result: "LayoutComparison") -> None:
    from dataclasses import replace

    answer = result.answer
    if answer is not None:
        rows = answer.settings.rows
        if len(rows) <= _MOST_PRINTED_SETTINGS:
            _print_table(answer.settings)
        else:
            title = f"The first {_FIRST_SETTINGS} of {len(rows):,} settings"
            _print_table(replace(answer.settings, title=title, rows=rows[:_FIRST_SETTINGS]))
        if answer.budget is not None:
            _print_table(answer.budget)
    else:
        for note in result.remarks():
            print(f"- {note}")
    for table in result.tables():
        _print_table(table)


def _print(result: "LayoutComparison", out: Path, verbose: bool, next_step: str = "") -> None:
    from dataclasses import replace

    from spintomo.support.briefing import Statement

    from .briefing import briefing_of

    briefing = briefing_of(result)
    statements = [*briefing.statements, *([Statement("Next", next_step)] if next_step else [])]
    briefing = replace(briefing, statements=statements, closing=f"Report: {out / 'report.html'}")
    print_briefing(briefing, verbose, lambda: _print_details(result))


def design(
    j: Spin,
    objective: Annotated[
        str,
        option(
            "NAME",
            "What to optimise. error-scale (default): the error for an unknown state. exact: the fewest axes that "
            "make backprojection exact. state, squeezing, fidelity: the error of that result for --state. claim: the "
            "shots that certify --claim. permutation-invariant: axes that determine every total spin.",
        ),
    ] = "error-scale",
    axes: Annotated[int | None, option("A", "The number of distinct axes, measured ones included.")] = None,
    k_max: KMax = None,
    shots: Shots = None,
    out: Out = None,
    state: State = None,
    effects: Effects = None,
    claim: Annotated[
        str | None, option("NAME", "The claim to certify: entangled, depth, bell, or any witness.")
    ] = None,
    at_least: Annotated[float | None, option("X", "The value that the claim must reach, such as a depth.")] = None,
    power: Annotated[
        float | None,
        option("P", "The statistical power: the probability that the run certifies the claim; 0.9 by default."),
    ] = None,
    mean_spin_error: Annotated[
        float | None, option("E", "For a claim: the standard error of a mean spin that you measure separately.")
    ] = None,
    assume: Annotated[
        list[str] | None, option("NAME", "For a claim: an assumption about the state, as in reconstruct --assume.")
    ] = None,
    target: Annotated[
        str | None, option("STATE", "The target state of a fidelity claim, if it differs from --state.")
    ] = None,
    estimator: Annotated[
        str | None, option("NAME", "With --objective state: the estimator that will reconstruct the shots.")
    ] = None,
    about: Annotated[
        str | None,
        option(
            "AXIS",
            "The rotation axis of the analysis pulses: x, y, -x or -y; or the word phase, if you can set their phase "
            "freely.",
        ),
    ] = None,
    rabi_frequency: Annotated[
        str | None, option("FREQUENCY", "The Rabi frequency that converts angles to pulse durations, as in 12.5kHz.")
    ] = None,
    angle_uncertainty_deg: Annotated[
        float | None,
        option(
            "DEG",
            "How far the squeezed axis may be from the expected one. The default is 2 with --objective "
            "squeezing, and otherwise 0.",
        ),
    ] = None,
    plane: Annotated[str | None, option("xy|xz|yz", "Keep all axes in this plane.")] = None,
    theta_min_deg: Annotated[float, option("DEG", "The smallest polar angle within reach.")] = 0.0,
    theta_max_deg: Annotated[float, option("DEG", "The largest polar angle within reach.")] = 180.0,
    step_deg: Annotated[float, option("DEG", "Make every angle a multiple of this.")] = 0.0,
    measured: Annotated[
        str | None, option("FILE", "The shots (or only the axes) measured so far; the design adds to them.")
    ] = None,
    fixed: Annotated[
        str | None, option("LAYOUT", "Keep the axes of this layout, and design only their weights and shots.")
    ] = None,
    target_error: Target = None,
    starts: Annotated[int | None, option("N", "The number of random starting points of the search.")] = None,
    seed: Annotated[int, option("N", "Seed of the search.")] = 0,
    figures: Figures = None,
    verbose: Verbose = False,
    *,
    noise_flags: NoiseFlags,
) -> None:
    """Design the axes, weights and shots of the next experiment."""
    from dataclasses import replace

    from spintomo.design.request import Apparatus
    from spintomo.model.layout import Layout
    from spintomo.tomography.geometry import merge_on_sphere

    from .inputs import experiment_from, layout_from, measured_from, radians_from, state_from
    from .job import SEQUENCE_FILE, design_into, has_a_sequence
    from .sequence import plane_of, pulse_of

    pulse = pulse_of(about, rabi_frequency)
    given, notes = measured_from(measured, about, rabi_frequency) if measured else (None, [])
    if fixed:
        if measured or axes or step_deg or (theta_min_deg, theta_max_deg) != (0, 180):
            raise InputError("--fixed gives all the axes. Leave out --measured, --axes and the limits on the angles.")
        only_axes = layout_from(fixed)
        given = Layout(only_axes.theta, only_axes.phi)
        axes = len(merge_on_sphere(only_axes.vectors)[0])
    apparatus = Apparatus(
        plane=plane_of(pulse, plane),  # type: ignore[arg-type]
        theta_min=radians_from("--theta-min-deg", theta_min_deg, 0, 180),
        theta_max=radians_from("--theta-max-deg", theta_max_deg, theta_min_deg, 180),
        step=radians_from("--step-deg", step_deg, 0, 90),
        measured=given,
    )
    uncertainty = None
    if angle_uncertainty_deg is not None:
        uncertainty = radians_from("--angle-uncertainty-deg", angle_uncertainty_deg, 0, 90)
    noise = noise_flags.stated(effects)
    source = state_from("--state", state, j)
    expected = None
    if source is not None:
        expected = source.prepared(source.j) if objective == "claim" else source.at(source.j)
    experiment = experiment_from(j, k_max, shots, expected, target_error, noise)
    has_a_budget = shots is not None or target_error or objective == "claim"
    if not has_a_budget and (state or noise.sigma_n or noise.moves_axes or noise.effects):
        raise InputError("A state and a noise matter only with a budget of shots. Give --shots.")

    settings: dict[str, Any] = {
        "axes": axes,
        "apparatus": apparatus,
        "angle_uncertainty": uncertainty,
        "starts": starts,
        "seed": seed,
    }
    wanted_state = state_from("--target", target, j)
    further = {
        "estimator": estimator,
        "claim": claim,
        "at_least": at_least,
        "power": power,
        "mean_spin_error": mean_spin_error,
        "assume": assume or None,
        "target": None if wanted_state is None else wanted_state.at(wanted_state.j),
    }
    # Those that are not given are left out, so that a folder of an earlier release is still this job's.
    settings |= {name: value for name, value in further.items() if value is not None}
    out = out or Path("results", "design")
    found, comparison = design_into(out, objective, experiment, figures, source, pulse, **settings)
    next_step = f"The axes and their weights are in {out / 'layout.csv'}."
    if has_a_sequence(found.layout):
        next_step = (
            f"Take the shots in the order of {out / SEQUENCE_FILE}, add the counts as the columns n_up and n_down, "
            "and give that file to spintomo reconstruct."
        )
    _print(replace(comparison, notes=[*notes, *comparison.notes]), out, verbose, next_step)


def score(
    layouts: Annotated[
        list[str], typer.Argument(metavar="LAYOUT...", help="Files, or names such as equator:axes=180.")
    ],
    j: Spin,
    k_max: KMax = None,
    shots: Shots = None,
    out: Out = None,
    state: State = None,
    effects: Effects = None,
    target_error: Target = None,
    figures: Figures = None,
    verbose: Verbose = False,
    *,
    noise_flags: NoiseFlags,
) -> None:
    """Compare layouts: what each determines, and the errors to expect."""
    from .inputs import experiment_from, layout_from, state_from
    from .job import compare_into

    found = {text: layout_from(text) for text in layouts}
    source = state_from("--state", state, j)
    noise = noise_flags.stated(effects)
    experiment = experiment_from(j, k_max, shots, None if source is None else source.at(source.j), target_error, noise)
    out = out or Path("results", "score")
    _print(compare_into(out, found, experiment, figures), out, verbose)
