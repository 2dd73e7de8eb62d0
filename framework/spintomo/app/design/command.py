"""The commands that design and score layouts."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from spintomo.app.terminal.noise import NoiseFlags
from spintomo.app.terminal.options import Effects, Figures, KMax, Out, named, option
from spintomo.app.terminal.output import print_table, registry
from spintomo.support.errors import InputError

if TYPE_CHECKING:
    from spintomo.model.layout import Layout
    from spintomo.model.noise import Noise

    from .job import Experiment, LayoutComparison

Spin = Annotated[float, option("J", "The spin: half the atom number.", "--j")]
Shots = Annotated[int | None, option("M", "The total number of shots.")]
State = Annotated[str | None, option("NAME[:KEY=VALUE,...]", "The expected state, as in one-axis-twisted:twist=0.004.")]
Target = Annotated[float | None, option("ERROR", "Also say how many shots reach this relative Wigner error.")]


def _experiment(
    j: float, k_max: int | None, shots: int | None, state: str | None, target: float | None, noise: "Noise"
) -> "Experiment":
    from spintomo.design.prediction.counting import check_counting_noise
    from spintomo.host.contracts import StateGenerator
    from spintomo.model.states.source import Source
    from spintomo.model.values import number, twice_j
    from spintomo.support.limits import MAX_MATRIX_J

    from .job import Experiment

    found = registry()
    j = twice_j(j) / 2
    if j <= MAX_MATRIX_J:
        check_counting_noise(twice_j(j), noise.sigma_n)
    if target is not None:
        target = number("--target-error", target, 1e-12)
    expected_state = None
    if state is not None:
        generator = found.create(StateGenerator, *named("--state", state))
        expected_state = Source(generator.make, j).at(j)
    return Experiment(j, k_max, shots, expected_state, noise, target)


def _radians(flag: str, degrees: float, low: float, high: float) -> float:
    if not low <= degrees <= high:
        raise InputError(f"{flag} must be from {low:g} to {high:g} degrees, got {degrees:g}.")
    return math.radians(degrees)


def _angle_uncertainty(degrees: float | None, objective: str) -> float | None:
    if degrees is None:
        return None
    if objective != "squeezing":
        raise InputError("--angle-uncertainty-deg applies only to --objective squeezing. Leave it out.")
    return _radians("--angle-uncertainty-deg", degrees, 0, 90)


def _measured_layout(text: str) -> "Layout":
    from spintomo.model.layout import Layout

    layout = _layout(text)
    if layout.shots is None:
        return Layout(layout.theta, layout.phi, shots=1)  # as in a file of single shots
    return layout


def _layout(text: str) -> "Layout":
    from spintomo.host.contracts import LayoutGenerator
    from spintomo.io.read.reader import read_layout

    if Path(text).exists() or (":" not in text and "." in text):
        return read_layout(text)
    return registry().create(LayoutGenerator, *named("A layout", text)).make()


def _print(result: "LayoutComparison", out: Path) -> None:
    from spintomo.support.wording import format_value

    for note in result.notes:
        print(f"- {note}")
    for table in result.tables():
        print(f"\n{table.title}".rstrip(" "))
        print_table(table.header, [list(map(format_value, row)) for row in table.rows], always_header=True)
    print(f"\nReport: {out / 'report.html'}")


def design(
    j: Spin,
    objective: Annotated[
        str, option("NAME", "error-scale (default), exact, state, squeezing, fidelity or permutation-invariant.")
    ] = "error-scale",
    axes: Annotated[int | None, option("A", "The number of distinct axes, measured ones included.")] = None,
    k_max: KMax = None,
    shots: Shots = None,
    out: Out = None,
    state: State = None,
    effects: Effects = None,
    angle_uncertainty_deg: Annotated[
        float | None, option("DEG", "For squeezing: of the narrow axis; 2 by default.")
    ] = None,
    plane: Annotated[str | None, option("xy|xz|yz", "Keep all axes in this plane.")] = None,
    theta_min_deg: Annotated[float, option("DEG", "The smallest polar angle within reach.")] = 0.0,
    theta_max_deg: Annotated[float, option("DEG", "The largest polar angle within reach.")] = 180.0,
    step_deg: Annotated[float, option("DEG", "Make every angle a multiple of this.")] = 0.0,
    measured: Annotated[str | None, option("LAYOUT", "Axes already measured, with their shots, to build on.")] = None,
    fixed: Annotated[str | None, option("LAYOUT", "The only axes: design just their weights and shots.")] = None,
    target_error: Target = None,
    starts: Annotated[int | None, option("N", "Starts of the search.")] = None,
    seed: Annotated[int, option("N", "Seed of the search.")] = 0,
    figures: Figures = None,
    *,
    noise_flags: NoiseFlags,
) -> None:
    """Design the axes, weights and shots of the next experiment."""
    from spintomo.design.request import Apparatus
    from spintomo.model.layout import Layout
    from spintomo.tomography.geometry import merge_on_sphere

    from .job import design_into

    given = None
    if fixed:
        if measured or axes or step_deg or (theta_min_deg, theta_max_deg) != (0, 180):
            raise InputError("--fixed gives all the axes. Leave out --measured, --axes and the limits on the angles.")
        only_axes = _layout(fixed)
        given = Layout(only_axes.theta, only_axes.phi)
        axes = len(merge_on_sphere(given.vectors)[0])
    elif measured:
        given = _measured_layout(measured)
    apparatus = Apparatus(
        plane=plane,  # type: ignore[arg-type]
        theta_min=_radians("--theta-min-deg", theta_min_deg, 0, 180),
        theta_max=_radians("--theta-max-deg", theta_max_deg, theta_min_deg, 180),
        step=_radians("--step-deg", step_deg, 0, 90),
        measured=given,
    )
    uncertainty = _angle_uncertainty(angle_uncertainty_deg, objective)
    noise = noise_flags.stated(effects)
    experiment = _experiment(j, k_max, shots, state, target_error, noise)
    if shots is None and not target_error and (state or noise.sigma_n or noise.moves_axes or noise.effects):
        raise InputError("A state and a noise matter only with a budget of shots. Give --shots.")
    out = out or Path("results", "design")
    settings = {"axes": axes, "apparatus": apparatus, "angle_uncertainty": uncertainty, "starts": starts, "seed": seed}
    _print(design_into(out, objective, experiment, figures, **settings), out)
    print(f"Layout: {out / 'layout.csv'}")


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
    *,
    noise_flags: NoiseFlags,
) -> None:
    """Compare layouts: what each determines, and the errors to expect."""
    from .job import compare_into

    found = {text: _layout(text) for text in layouts}
    noise = noise_flags.stated(effects)
    experiment = _experiment(j, k_max, shots, state, target_error, noise)
    out = out or Path("results", "score")
    _print(compare_into(out, found, experiment, figures), out)
