"""The commands that design and score layouts."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..errors import InputError
from .options import KMax, Out, PhaseNoise, SigmaN, SigmaOmega, SigmaPhi, named, option
from .output import print_table, registry

if TYPE_CHECKING:
    from ..jobs.design import Comparison, Experiment
    from ..model.layout import Layout

Spin = Annotated[float, option("J", "The spin: half the atom number.", "--j")]
Shots = Annotated[int | None, option("M", "The total number of shots.")]
State = Annotated[str | None, option("NAME[:KEY=VALUE,...]", "The expected state, as in one-axis-twisted:twist=0.004.")]
Target = Annotated[float | None, option("ERROR", "Also say how many shots reach this relative Wigner error.")]


def _experiment(
    j: float, k_max: int | None, shots: int | None, state: str | None, target: float | None, *sigmas: float
) -> "Experiment":
    from ..host.contracts import StateGenerator
    from ..jobs.design import Experiment
    from ..model.noise import Noise
    from ..model.source import Source
    from ..model.values import number, twice_j

    found, noise, j = registry(), Noise(*sigmas), twice_j(j) / 2
    target = None if target is None else number("--target-error", target, 1e-12)
    generator = None if state is None else found.create(StateGenerator, *named("--state", state))
    return Experiment(j, k_max, shots, generator and Source(generator.make, j).at(j), noise, target)


def _layout(text: str) -> "Layout":
    from ..host.contracts import LayoutGenerator
    from ..io.reader import read_layout

    if Path(text).exists() or (":" not in text and "." in text):
        return read_layout(text)
    return registry().create(LayoutGenerator, *named("A layout", text)).make()


def _print(result: "Comparison", out: Path) -> None:
    from ..report.layout_page import comparison
    from ..report.page import format_value

    for note in result.notes:
        print(f"- {note}")
    for table in (comparison(result.scores), *result.tables):
        if table.rows:
            print(f"\n{table.title}".rstrip(" "))
            print_table(table.header, [list(map(format_value, row)) for row in table.rows], always_header=True)
    print(f"\nReport: {out / 'report.html'}")


def design(
    j: Spin,
    objective: Annotated[str, option("NAME", "error-scale (default), exact, state or squeezing.")] = "error-scale",
    axes: Annotated[int | None, option("A", "The number of distinct axes, measured ones included.")] = None,
    k_max: KMax = None,
    shots: Shots = None,
    out: Out = None,
    state: State = None,
    sigma_n: SigmaN = 0.0,
    sigma_omega: SigmaOmega = 0.0,
    sigma_phi: SigmaPhi = 0.0,
    phase_noise: PhaseNoise = 0.0,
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
) -> None:
    """Design the axes, weights and shots of the next experiment."""
    from ..design.request import Apparatus
    from ..jobs.design import design_into
    from ..model.layout import Layout
    from ..tomography.geometry import merge_on_sphere

    given = _layout(text) if (text := measured or fixed) else None
    if measured and given and given.shots is None:
        given = Layout(given.theta, given.phi, shots=1)  # as in a file of single shots
    if fixed and given:
        if measured or axes or step_deg or (theta_min_deg, theta_max_deg) != (0, 180):
            raise InputError("--fixed gives all the axes. Leave out --measured, --axes and the limits on the angles.")
        given, axes = Layout(given.theta, given.phi), len(merge_on_sphere(given.vectors)[0])
    limits: dict[str, Any] = {"theta_min": theta_min_deg, "theta_max": theta_max_deg, "step": step_deg}
    apparatus = Apparatus(plane=plane, measured=given, **{k: math.radians(v) for k, v in limits.items()})  # type: ignore[arg-type]
    uncertainty = None if angle_uncertainty_deg is None else math.radians(angle_uncertainty_deg)
    experiment = _experiment(j, k_max, shots, state, target_error, sigma_n, sigma_omega, sigma_phi, phase_noise)
    if shots is None and not target_error and (state or sigma_n or experiment.noise.moves_axes):
        raise InputError("A state and a noise matter only with a budget of shots. Give --shots.")
    out = out or Path("results", "design")
    settings = {"axes": axes, "apparatus": apparatus, "angle_uncertainty": uncertainty, "starts": starts, "seed": seed}
    _print(design_into(out, objective, experiment, **settings), out)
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
    sigma_n: SigmaN = 0.0,
    sigma_omega: SigmaOmega = 0.0,
    sigma_phi: SigmaPhi = 0.0,
    phase_noise: PhaseNoise = 0.0,
    target_error: Target = None,
) -> None:
    """Compare layouts: what each determines, and the errors to expect."""
    from ..jobs.design import compare_into

    found = {text: _layout(text) for text in layouts}
    experiment = _experiment(j, k_max, shots, state, target_error, sigma_n, sigma_omega, sigma_phi, phase_noise)
    out = out or Path("results", "score")
    _print(compare_into(out, found, experiment), out)
