"""The report on measured shots."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

import numpy as np

from ..host.verdict import Plot, Series, Table
from ..model.layout import Layout
from ..summary.physical_figures import bias_note
from ..summary.summary import Measured, Summary
from ..tomography.unseen import UNSEEN_SHOTS
from ..wording import counted, with_flags
from .estimate_blocks import paper_variances, spectra, squeezing_table
from .figures import curves_picture, layout_picture, plots_picture, wigner_picture
from .page import Block, Heading, Notes, Page, Text, decibels, guarded, with_error
from .physical_blocks import figure_text, physical_blocks

_TABULATED_AXES = 64
_HISTOGRAMS = 6


def shown(figure: Measured, scale: float = 1.0) -> str:
    return "undetermined" if figure.value is None else with_error(figure.value * scale, (figure.error or 0) * scale)


def headlines(summary: Summary) -> list[list[str]]:
    """The main figures, as pairs of a name and a text."""
    spin = summary.mean_spin.values()
    rows = [["Bloch vector <J>/j", ", ".join(shown(part, 1 / summary.fit.j) for part in spin)]]
    if found := summary.squeezing:
        axis = f"θ = {np.degrees(found.theta):.2f}°, φ = {np.degrees(found.phi):.2f}°"
        axis += f" (± {np.degrees(found.angle_error):.2g}°)" if found.angle_error else ""
        has_mean = found.mean_spin is not None or summary.fit.mean.basis.shape[1] < 3
        rows.append(
            [
                "Squeezing" if has_mean else "Smallest variance over j/2",
                f"{decibels(found.db, found.db_error)} along {axis}",
            ]
        )
        rows.append(["Smallest variance", with_error(found.variance, found.variance_error)])
        if found.wineland_db is not None:
            rows.append(["Wineland parameter", decibels(found.wineland_db, found.wineland_db_error)])
        if found.depth is not None:
            depth = f"at least {found.depth} atoms" if found.depth > 1 else "none certified"
            rows.append(["Entanglement depth", depth])
    coherence = summary.extreme_coherence()
    if coherence and any(part.value is not None and abs(part.value) > 4 * (part.error or 1e-3) for part in coherence):
        name = f"Coherence <j|ρ|-j>, q = 2j = {summary.survey.two_j}"
        rows.append([name, f"real part {shown(coherence[0])}, imaginary part {shown(coherence[1])}"])
    return rows + [[figure.name[0].upper() + figure.name[1:], figure_text(figure)] for figure in summary.physical]


def remarks(summary: Summary) -> list[str]:
    """What was assumed, chosen and left out."""
    noise = ", ".join(f"{name} = {value:g}" for name, value in asdict(summary.estimate.noise).items() if value)
    columns = [name for name in summary.shots.to_dict() if name.startswith("sigma")]
    noise += f"{'; ' * bool(noise)}{', '.join(columns)} from the file" * bool(columns)
    return [
        *summary.shots.notes,
        f"Assumed noise: {noise or 'none'}.",
        str(summary.survey),
        *summary.estimate.notes,
        *(with_flags(note) for note in (summary.squeezing.notes if summary.squeezing else ())),
        *([bias_note(summary.estimate)] if summary.physical else ()),
        *map(with_flags, summary.omissions),
    ]


def _wigner(summary: Summary, negativity: dict[str, Any] | None) -> Iterator[Block]:
    estimate = summary.pictured
    if estimate is None:
        return
    yield Heading("Wigner function")
    caption = f"Through degree {estimate.k_max}. Red is positive and blue negative."
    if negativity:
        found = f"{negativity['significant']} of {negativity['tested']} points"
        caption += f" Crosses mark significant negativity, at {found}, with 5% false alarms for the whole map."
    if summary.is_cut_short():
        caption += " The state has finer structure than these degrees, so ripples and negativity may be artefacts."
    yield wigner_picture({estimate.estimator: estimate}, caption, negativity["marks"] if negativity else None)
    yield curves_picture(estimate, spectra(estimate, summary.estimator, summary.shots), summary.fit)


def _without_picture(summary: Summary) -> Iterator[Block]:
    """What too few axes still show: the coherences that they determine, and the outcomes themselves."""
    estimate, plots = summary.estimate, []
    top = min(estimate.k_max, summary.survey.two_j)
    known = [
        (q, p.value, p.error or 0, i)
        for q in range(top + 1)
        for i, p in enumerate(summary.multipole(top, q))
        if p.value is not None and (q or not i)
    ]
    if known:
        series = [
            Series(name, rows[:, 0], rows[:, 1], rows[:, 2], "points")
            for index, name in enumerate(("real part", "imaginary part"))
            if len(rows := np.array([row for row in known if row[3] == index]))
        ]
        plots.append(Plot(f"The determined multipoles of degree {top}", "order q", "ρ_kq", series))
    equator = [(axis, shots) for axis, shots in summary.axes if abs(np.cos(axis.theta)) < 1e-3]
    if summary.survey.fixed_j and len(equator) > 4 and not np.any((summary.shots.j - summary.shots.m) % 1):
        parity = np.array([np.average((-1.0) ** (own.j - own.m), weights=own.count) for _, own in equator])
        count = np.array([axis.shots for axis, _ in equator])
        error = np.maximum(np.sqrt((1 - parity**2) / count), 2 * UNSEEN_SHOTS / count)
        curve = Series("", np.degrees([axis.phi for axis, _ in equator]), parity, error, "points")
        plots.append(Plot("Parity on the equator", "φ (°)", "<(−1)^(j−m)>", [curve]))
    for axis, own in sorted(summary.axes, key=lambda pair: -pair[0].shots)[: _HISTOGRAMS - len(plots)]:
        step = max(1.0, np.ceil(np.ptp(own.m) / 60))
        origin = estimate.j + step * np.floor((own.m.min() - estimate.j) / step)
        counts = np.bincount(np.rint((own.m - origin) / step).astype(int), own.count)
        curve = Series("", origin + step * np.arange(counts.size), counts, np.sqrt(counts), "points")
        plots.append(Plot(f"θ = {np.degrees(axis.theta):.1f}°, φ = {np.degrees(axis.phi):.1f}°", "m", "shots", [curve]))
    if plots:
        yield Heading("What the axes determine")
        yield plots_picture(plots, "The histograms are those of the axes with the most shots.")


def _tables(summary: Summary) -> Iterator[Block]:
    yield Heading("Moments")
    moments = {f"<J{name}>": figure for name, figure in summary.mean_spin.items()}
    moments |= {f"Cov(J{name[0]}, J{name[1]})": figure for name, figure in summary.covariance().items()}
    yield Table("With the stated noise removed", ["moment", "value"], [[k, shown(v)] for k, v in moments.items()])
    if (squeezing := summary.squeezing) and summary.pictured is not None:
        has_errors = summary.estimate.has_moments
        error = (
            float(summary.errors.variance(squeezing.theta, squeezing.phi)) if summary.errors and has_errors else None
        )
        yield squeezing_table(squeezing, summary.fit, paper_variances(summary.estimate, squeezing), error)
    low = [(k, q) for k in range(min(2, summary.estimate.k_max) + 1) for q in range(k + 1)]
    rows = [[k, q, *map(shown, summary.multipole(k, q))] for k, q in low]
    yield Table("The lowest multipoles, with the estimate's blur", ["k", "q", "real part", "imaginary part"], rows)
    yield Text(f"Standard errors of the estimate: {summary.errors.method}." if summary.errors else "")
    yield Heading("Axes")
    axes = summary.fit.axes
    every = slice(None, None, len(axes) // 20_000 + 1)
    layout = Layout(axes.theta[every], axes.phi[every], axes.count[every])
    yield layout_picture({"": layout}, "The axes, seen from +z. The area of a dot shows its shots.")
    if len(summary.axes) <= _TABULATED_AXES:
        yield axis_table(summary)


def axis_table(summary: Summary) -> Table:
    rows = [
        [
            f"{np.degrees(axis.theta):.2f}",
            f"{np.degrees(axis.phi):.2f}",
            f"{axis.shots:.10g}",
            with_error(axis.mean, axis.mean_error),
            "–" if axis.variance is None else with_error(axis.variance, axis.variance_error),
        ]
        for axis, _ in summary.axes
    ]
    header = ["θ (°)", "φ (°)", "shots", "mean of m", "variance of m"]
    return Table("As measured, unrounded and with the noise left in", header, rows)


def size_of_data(summary: Summary) -> str:
    shots = summary.shots
    amount = "Infinite data" if shots.infinite else counted(shots.total, "shot")
    return f"{amount} along {counted(summary.survey.axes, 'axis', 'axes')}, with a mean j of {shots.mean_j:.6g}"


def lab_page(title: str, summary: Summary, negativity: dict[str, Any] | None) -> Page:
    page = Page(title, [Text(f"{size_of_data(summary)}.")])
    page.add(Table("", ["figure", "value ± standard error"], headlines(summary)))
    page.add(Text(repr(summary.goodness)), Notes(remarks(summary)))
    page.add(*guarded(_without_picture(summary) if summary.pictured is None else _wigner(summary, negativity)))
    if summary.physical:
        page.add(*guarded(physical_blocks(summary.estimate, summary.physical, summary.pictured is not None)))
    page.add(*guarded(_tables(summary)))
    return page
