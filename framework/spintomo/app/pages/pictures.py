"""The pictures of the reports, each of a few panels."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from spintomo import plots
from spintomo.host.verdict import Plot, SpherePlot
from spintomo.model.estimate import Estimate, Pictured
from spintomo.model.layout import Layout
from spintomo.model.states.multipoles import Multipoles
from spintomo.plots.globe import globe_data
from spintomo.plots.panels import Panel
from spintomo.plots.surface import Surface
from spintomo.plots.wigner import MapImage, SphereImage

from .page import Picture, Shown

_WIDEST_COLOUR_SCALE = 1.5  # times the first state's peak, so that a noisy estimate does not wash out the truth
_TOO_SMALL_FOR_A_SPHERE = 0.05  # radians; on the whole sphere such a state is a speck
_VIEW_OF_A_CHECK = plots.View(0.9, 0.45)


def _shown(title: str, panel: Panel, globe: object = None) -> Shown:
    return Shown(title, panel.for_a_page(), panel, globe)


def _on_one_scale(
    states: Mapping[str, Pictured], view_of: Estimate | None
) -> tuple[dict[str, Surface], plots.View, float]:
    """With the view of ``view_of``, or else of the first state."""
    surfaces = {label: Surface(state) for label, state in states.items()}
    first = next(iter(surfaces.values()))
    highest_peak = max(surface.peak for surface in surfaces.values())
    return surfaces, plots.View.of(view_of or first.state), min(highest_peak, _WIDEST_COLOUR_SCALE * first.peak)


def wigner_picture(
    states: Mapping[str, Pictured], caption: str, marks: Any = None, view_of: Estimate | None = None
) -> Picture:
    """Spheres and flat maps. ``marks`` are map coordinates [2, point]."""
    surfaces, view, limit = _on_one_scale(states, view_of)
    has_spheres = view.radius is None or view.radius > _TOO_SMALL_FOR_A_SPHERE
    spheres, maps = [], []
    for label, surface in surfaces.items():
        if has_spheres:
            sphere = Panel(f"wigner sphere {label}", SphereImage.of(surface, view, limit))
            spheres.append(_shown(label, sphere, globe_data(surface, view, limit)))
        maps.append(_shown(label, Panel(f"wigner map {label}", MapImage.of(surface, view, limit, marks))))
    return Picture([*maps, *spheres] if len(maps) > 1 else [*spheres, *maps], caption, three_in_a_row=len(maps) > 2)


def husimi_picture(functions: Mapping[str, Multipoles], view_of: Estimate) -> Picture:
    surfaces, view, limit = _on_one_scale(functions, view_of)
    shown = []
    for label, surface in surfaces.items():
        shown.append(_shown(label, Panel(f"husimi map {label}", MapImage.of(surface, view, limit), "Q")))
    return Picture(shown, "The Husimi function: the overlap with the coherent state in each direction.")


def _of_a_check(plot: Plot | SpherePlot, groups: Sequence[str], topic: str) -> Shown:
    if isinstance(plot, Plot):
        name = f"{topic} {plot.title}".strip()
        has_an_estimator = any((series.group or series.label) in groups for series in plot.series)
        return _shown(plot.title, Panel(name, replace(plot, groups=groups) if has_an_estimator else plot))
    surface = Surface(Multipoles(plot.values))
    sphere = Panel(plot.title, SphereImage.of(surface, _VIEW_OF_A_CHECK, surface.peak))
    return _shown(f"{plot.title}; darkest at ±{surface.peak:.3g}", sphere)


def plots_picture(
    panels: Sequence[Plot | SpherePlot], caption: str = "", *, groups: Sequence[str] = (), topic: str = ""
) -> Picture:
    """The ``groups`` are the labels of the estimators, in the order of their colours. ``topic`` begins file names."""
    return Picture([_of_a_check(plot, groups, topic) for plot in panels], caption)


def curves_picture(curves: Sequence[Plot], groups: Sequence[str] = ()) -> Picture:
    return plots_picture(
        curves,
        "A curve of the variance is interrupted where it comes out negative. The distributions of m are along the "
        "axes of least and greatest variance, with the blur of the estimate left in.",
        groups=groups,
    )


def layout_picture(layouts: Mapping[str, Layout], caption: str) -> Picture:
    return Picture(
        [_shown(name, Panel(f"axes {name}", layout)) for name, layout in layouts.items()], caption, three_in_a_row=True
    )
