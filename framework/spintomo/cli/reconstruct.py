"""The command for measured shots."""

from pathlib import Path
from typing import Annotated, Any

import typer

from ..errors import InputError
from .noise import stated_noise
from .options import (
    Effects,
    KMax,
    Out,
    PhaseNoise,
    SigmaN,
    SigmaOmega,
    SigmaPhi,
    atom_range,
    named,
    option,
    pairs,
    settings,
)
from .output import print_table, registry

_PRINTED_AXES = 10


def reconstruct(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="Shots as CSV, TSV, a whitespace table, xlsx or npz.")],
    out: Out = None,
    estimator: Annotated[
        str | None, option("NAME", "fbp, fbp-plane, direct, likelihood, ...; else one that suits.")
    ] = None,
    k_max: KMax = None,
    hemisphere: Annotated[str | None, option("SIDE", "For axes in a plane: north, south, +x, -x, +y or -y.")] = None,
    damping: Annotated[str | None, option("KIND", "For backprojection: paper (default), none or wiener.")] = None,
    setting: Annotated[list[str] | None, option("KEY=VALUE", "Any other option of the estimator.", "--option")] = None,
    weights: Annotated[Path | None, option("FILE", "A layout.csv whose weights backprojection should use.")] = None,
    sigma_n: SigmaN = "0",
    sigma_omega: SigmaOmega = "0",
    sigma_phi: SigmaPhi = "0",
    phase_noise: PhaseNoise = "0",
    effects: Effects = None,
    mean_spin: Annotated[
        float | None, option("LENGTH", "|<J>| from another measurement, for the Wineland parameter.")
    ] = None,
    target: Annotated[
        str | None, option("STATE", "For the fidelity of a physical estimate, as in cat or dicke:m=0.")
    ] = None,
    resamples: Annotated[int | None, option("N", "Size of the bootstrap; forces one for a linear estimator.")] = None,
    j: Annotated[float | None, option("SPIN", "A fixed spin, if the file has none.", "--j")] = None,
    degrees: Annotated[
        bool | None, option(None, "The unit of angles whose header names none.", "--degrees/--radians")
    ] = None,
    column: Annotated[
        list[str] | None, option("ROLE=NAME", "Your name or number for a column, as in phi=angle.")
    ] = None,
    sheet: Annotated[str | None, option("NAME", "The sheet of a workbook.")] = None,
    drop_bad_rows: Annotated[
        bool, option(None, "Leave out rows with a bad cell, and name them.", "--drop-bad-rows")
    ] = False,
    decimal: Annotated[str | None, option("MARK", "The decimal mark, . or , if the numbers do not show it.")] = None,
    atoms: Annotated[str | None, option("MIN:MAX", "Keep only the shots with so many atoms, as in 1100:1400.")] = None,
) -> None:
    """Reconstruct a file of shots: the Wigner function, the squeezing, and their errors."""
    from ..host.contracts import StateGenerator
    from ..io.column_names import SHOT_ROLES
    from ..io.reader import read_layout, read_shots
    from ..jobs.reconstruct import reconstruct_into
    from ..limits import check_degree
    from ..model.values import number
    from ..tomography.weights import apply_weights

    found = registry()
    wanted = None if target is None else found.create(StateGenerator, *named("--target", target))
    noise = stated_noise(sigma_n, sigma_omega, sigma_phi, phase_noise, effects)
    given = {"k_max": None if k_max is None else check_degree(k_max), "hemisphere": hemisphere, "damping": damping}
    options: dict[str, Any]
    options, more = {key: value for key, value in given.items() if value is not None}, settings("--option", setting)
    if twice := sorted(options.keys() & more.keys()):
        raise InputError(f"{twice[0]} is given both by its flag and by --option. Leave one out.")
    options |= more
    if "noise" in options or "estimator" in options:
        raise InputError(
            "--option takes options of the estimator. Use --estimator, --sigma-n and the like for the rest."
        )
    if resamples is not None:
        number("--resamples", resamples, 4, 1e5)
    # NAME=ROLE is an easy slip, and can only mean one thing.
    columns = dict(
        (b, a) if a not in SHOT_ROLES and b in SHOT_ROLES else (a, b) for a, b in pairs("--column", column).items()
    )
    shots = read_shots(
        file,
        j=j,
        degrees=degrees,
        columns=columns,
        drop_bad_rows=drop_bad_rows,
        sheet=sheet,
        decimal=decimal,
        atoms=atom_range(atoms),
    )
    if weights is not None:
        if estimator in ("direct", "likelihood"):
            raise InputError(f"The estimator {estimator} counts every shot the same. Leave out --weights.")
        shots = apply_weights(shots, read_layout(weights))
        options = options if estimator else {"damping": "paper"} | options  # which asks for backprojection
    out = out or Path("results", file.stem)
    summary = reconstruct_into(out, file.name, shots, noise, estimator, options, mean_spin, resamples, wanted)

    from ..report.lab_page import axis_table, headlines, remarks, size_of_data

    print(f"{size_of_data(summary)}, by {summary.estimate.estimator}.")
    print(*(f"- {remark}" for remark in remarks(summary)), "", sep="\n")
    if 0 < len(summary.axes) <= _PRINTED_AXES:
        table = axis_table(summary)
        print_table(table.header, [[str(cell) for cell in row] for row in table.rows], always_header=True)
        print()
    print(*(f"{name}: {text}" for name, text in headlines(summary)), summary.goodness, sep="\n")
    print(f"Report: {out / 'report.html'}")
