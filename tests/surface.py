"""What a release offers: names, signatures, plugin options, command flags and the keys of results.json.

`python tests/surface.py FILE` records it for the installed spintomo.
"""

import contextlib
import dataclasses
import inspect
import io
import json
import sys
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory

import typer

import spintomo as st
from seeded import reference_shots
from spintomo.app.main import app, main

MODULES = (st, st.plots, st.plugin, st.testing)
KINDS = ("state", "layout", "effect", "sampler", "estimator", "witness", "check", "reader")
STUDY = """
repeats = 2
shots_per_axis = 20
pictures = false
state = { name = "coherent", j = 2, theta = 0.4 }
layout = { name = "gauss-legendre", degree = 4 }
estimators = [{ name = "fbp" }, { name = "likelihood" }]
checks = [{ name = "matches-truth", estimators = ["fbp"] }, { name = "ranking" }]
"""
COMMANDS = {
    "run": "run study.toml",
    "reconstruct": "reconstruct shots.csv",
    "reconstruct a state": "reconstruct shots.csv --estimator likelihood --target coherent --resamples 4",
    "reconstruct blocks": "reconstruct shots.csv --estimator permutation-invariant --target cat",
    "reconstruct a plane": "reconstruct plane.csv --sigma-n 1+-0.1 --hemisphere north --mean-spin 19.5+-0.1",
    "calibrate": "calibrate reference.csv",
    "design for squeezing": "design --j 20 --objective squeezing --shots 600 --state one-axis-twisted:twist=0.04",
    "design": "design --j 1 --objective exact --shots 600",
    "score": "score equator:axes=8 --j 2 --shots 800 --state coherent",
}


def parameters(function):
    """[name, kind, default] of each parameter; the default is None if there is none."""
    found = []
    for parameter in inspect.signature(function).parameters.values():
        default = None if parameter.default is parameter.empty else repr(parameter.default)
        found.append([parameter.name, parameter.kind.name, default])
    return found


def members(kind):
    """The public attributes and methods that a class has, its own or inherited from spintomo's."""
    found = {}
    for ancestor in reversed(kind.__mro__):
        if not ancestor.__module__.startswith("spintomo"):
            continue
        for name in inspect.get_annotations(ancestor):
            found[name] = None
        for name, member in vars(ancestor).items():
            if isinstance(member, property | cached_property):
                found[name] = None
            elif inspect.isfunction(member) or isinstance(member, classmethod):
                found[name] = parameters(getattr(kind, name))
    return {name: signature for name, signature in found.items() if not name.startswith(("_", "model_"))}


def names():
    """Each public name with its parameters, or None if it is not called."""
    found = {}
    for module in MODULES:
        for name in module.__all__:
            item = getattr(module, name)
            path = f"{module.__name__}.{name}"
            is_constructed = dataclasses.is_dataclass(item) or item is st.Registry
            found[path] = parameters(item) if inspect.isfunction(item) or is_constructed else None
            if inspect.isclass(item):
                found |= {f"{path}.{member}": signature for member, signature in members(item).items()}
    return found


def plugin_options():
    """The default of each option of each built-in plugin; None if it is required."""
    registry = st.Registry()
    found = {}
    for kind in KINDS:
        for name, entry in registry.entries(kind).items():
            found[f"{kind} {name}"] = {
                option: None if field.is_required() else repr(field.get_default(call_default_factory=True))
                for option, field in entry.plugin.model_fields.items()
            }
    return found


def flags():
    """Whether each flag of each command is required."""
    group = typer.main.get_command(app)
    found = {}
    for name, command in {"": group, **group.commands}.items():
        found[name] = {
            flag: parameter.required
            for parameter in command.params
            for flag in (*parameter.opts, *parameter.secondary_opts)
            if flag.startswith("-")
        }
    return found


def key_paths(value, prefix=""):
    if isinstance(value, list):
        return {path for item in value for path in key_paths(item, f"{prefix}[]")}
    if isinstance(value, dict):
        return {prefix} | {path for key, item in value.items() for path in key_paths(item, f"{prefix}/{key}")}
    return {prefix}


def run_quietly(command):
    with contextlib.redirect_stdout(io.StringIO()), contextlib.suppress(SystemExit):
        main(command.split())


def write_inputs():
    Path("study.toml").write_text(STUDY)
    small = st.make_state("one-axis-twisted", j=2, twist=0.2)
    st.write_shots(st.simulate(small, st.make_layout("fibonacci", axes=20), 100, seed=1), "shots.csv")
    large = st.make_state("one-axis-twisted", j=20, twist=0.03)
    st.write_shots(st.simulate(large, st.make_layout("equator", axes=30), 60, st.Noise(1), seed=1), "plane.csv")
    st.write_shots(reference_shots(), "reference.csv")


def result_keys():
    """The paths of all keys in the results.json of each job."""
    found = {}
    with TemporaryDirectory() as folder, contextlib.chdir(folder):
        write_inputs()
        for number, (job, command) in enumerate(COMMANDS.items()):
            run_quietly(f"{command} --out {number}")
            results = json.loads(Path(str(number), "results.json").read_text())
            found[job] = sorted(key_paths(results))
    return found


if __name__ == "__main__":
    surface = {"names": names(), "options": plugin_options(), "flags": flags(), "results": result_keys()}
    sections = []
    for section, entries in surface.items():
        lines = ",\n".join(f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
        sections.append(f' "{section}": {{\n{lines}\n }}')
    Path(sys.argv[1]).write_text("{\n" + ",\n".join(sections) + "\n}\n")
