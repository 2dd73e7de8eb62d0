"""Writes docs/api.md from the signatures and docstrings of the public names."""

import dataclasses
import inspect
from functools import cached_property
from pathlib import Path

import spintomo

INTRO = """# API reference

These are all the public names, and `help()` gives the details of each. `spintomo plugins --verbose` lists the options
of the plugins. Bad input raises `InputError`. This page is written by `docs/make_api.py`.
"""
CONTRACTS = (
    "StateGenerator",
    "LayoutGenerator",
    "Effect",
    "AtomNumberEffect",
    "AxisEffect",
    "CountEffect",
    "Sampler",
    "Estimator",
    "LinearEstimator",
    "Witness",
    "Check",
    "Reader",
)
EXCHANGED = (
    "Cell",
    "CountMoments",
    "Evidence",
    "Finding",
    "Fittable",
    "HeldOutMoments",
    "LinearFit",
    "Plot",
    "ReconstructionRequest",
    "Series",
    "Source",
    "SpherePlot",
    "Spin",
    "Statistic",
    "Study",
    "Suitability",
    "Survey",
    "Table",
    "Trial",
    "TrueAxes",
    "Verdict",
    "Workload",
)
# Members that the framework's own layers share, and that may change.
INTERNAL = {
    "Apparatus": (
        "measured_layout",
        "circle",
        "limits_theta",
        "allows(plane)",
        "holds_measured(plane, *, or_its_normal=False)",
        "settable(vectors)",
    ),
    "HeldOutMoments": ("variances", "wineland_test", "split", "rows", "geometry"),
    "CountedFidelity": ("biseparable", "assumes", "p_value_of_all_atoms"),
    "Overlap": ("is_interleaved", "differ_in_width"),
    "LinearFit": ("outcomes", "map", "unfinished()", "describe(multipoles)"),
    "Mixture": ("levels", "bands(orders)"),
    "Score": ("plane",),
    "View": ("frame", "grid(points)"),
}


def summary(item):
    doc = inspect.getdoc(item) or ""
    return " ".join(doc.split("\n\n")[0].split()).replace("|", r"\|")


def call(name, function):
    signature = inspect.signature(function)
    kept = [p.replace(annotation=p.empty) for p in signature.parameters.values() if p.name not in ("self", "cls")]
    return f"`{name}{signature.replace(parameters=kept, return_annotation=signature.empty)}`"


def members(kind):
    names = [name for name, hint in inspect.get_annotations(kind).items() if hint is not dataclasses.KW_ONLY]
    for name, member in vars(kind).items():
        if isinstance(member, property | cached_property):
            names.append(name)
        elif inspect.isfunction(member) or isinstance(member, classmethod):
            names.append(call(name, getattr(kind, name)).strip("`"))
    return ", ".join(
        f"`{name}`"
        for name in names
        if not name.startswith(("_", "model_")) and name not in INTERNAL.get(kind.__name__, ())
    )


def section(title, items):
    functions = [f"| {call(n, i)} | {summary(i)} |" for n, i in items.items() if inspect.isfunction(i)]
    classes = [f"| `{n}` | {summary(i)} | {members(i)} |" for n, i in items.items() if inspect.isclass(i)]
    others = [n for n, i in items.items() if not (inspect.isfunction(i) or inspect.isclass(i) or inspect.ismodule(i))]
    lines = [f"## {title}\n"]
    lines += ["| Function | What it does |\n|---|---|", *functions, ""] if functions else []
    lines += ["| Class | What it is | Members |\n|---|---|---|", *classes, ""] if classes else []
    lines += [f"Also {', '.join(f'`{name}`' for name in others)}.\n"] if others else []
    return lines


def public(module):
    return {name: getattr(module, name) for name in sorted(module.__all__)}


def reference():
    for_plugins = public(spintomo.plugin)
    contracts = {name: for_plugins.pop(name) for name in CONTRACTS}
    exchanged = {name: for_plugins.pop(name) for name in sorted(EXCHANGED)}
    lines = [INTRO]
    lines += section("`spintomo`", public(spintomo))
    lines += section("`spintomo.plots`", public(spintomo.plots))
    lines += section("`spintomo.plugin`: the contracts", contracts)
    lines += section("`spintomo.plugin`: what a plugin is given, and returns", exchanged)
    lines += section("`spintomo.plugin`: building blocks", for_plugins)
    lines += section("`spintomo.testing`", public(spintomo.testing))
    return "\n".join(lines)


if __name__ == "__main__":
    Path(__file__).with_name("api.md").write_text(reference(), encoding="utf-8")
