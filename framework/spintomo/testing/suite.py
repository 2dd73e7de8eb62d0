"""Collecting the cases for one plugin."""

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

from spintomo.host.contracts import Plugin
from spintomo.support.errors import InputError
from spintomo.support.options import stored_options

from . import checks, effects, estimators, readers, sources, witnesses
from .expect import require


@dataclass(frozen=True)
class Case:
    """Calling it raises AssertionError if the plugin does not conform. One that ``is_large`` has the paper's size.

    ``run`` does the same, and may return a remark on its pass.
    """

    name: str
    run: Callable[[], str | None]
    title: str = ""
    is_large: bool = False

    def __call__(self) -> None:
        self.run()

    def __str__(self) -> str:
        return self.name


def is_documented(plugin: Plugin) -> None:
    require(bool(type(plugin).__doc__), "Give the class a docstring: `spintomo plugins` shows it.")


def options_survive_storage(plugin: Plugin) -> None:
    stored = json.dumps(stored_options(plugin))
    restored = type(plugin)(**json.loads(stored))
    again = json.dumps(stored_options(restored))
    require(again == stored, "The options change when they are stored as JSON and read back.")


def rejects_unknown_options(plugin: Plugin) -> None:
    try:
        type(plugin)(**dict(plugin) | {"no_such_option": 1})
    except InputError:
        return
    require(False, "An unknown option was ignored. It must raise InputError.")


def _named(plugin: Plugin, case: partial[str | None]) -> Case:
    name = case.func.__name__
    title = name.replace("_", " ").replace("papers", "paper's")
    return Case(f"{plugin.name}-{name}", case, title, is_large=case.func is estimators.survives_the_papers_size)


def conformance_cases(plugin: Plugin, *, tolerance: float = 1e-6) -> list[Case]:
    """Return the test cases that hold a ``plugin`` instance of any kind to its contract.

    ``tolerance`` is the relative error that an estimator is allowed on practically infinite data.
    """
    if not isinstance(plugin, Plugin):
        raise InputError(f"conformance_cases takes an instance of a plugin, got {plugin!r}.")
    own: dict[str, Sequence[Callable[..., str | None]]] = {
        "state": sources.STATE_CASES,
        "layout": sources.LAYOUT_CASES,
        "effect": effects.CASES,
        "sampler": sources.SAMPLER_CASES,
        "estimator": estimators.CASES,
        "witness": witnesses.CASES,
        "check": checks.CASES,
        "reader": readers.CASES,
    }
    extra = (tolerance,) if plugin.kind == "estimator" else ()
    common: list[Callable[..., str | None]] = [is_documented, options_survive_storage, rejects_unknown_options]
    cases = [partial(case, plugin) for case in common]
    cases += [partial(case, plugin, *extra) for case in own[plugin.kind]]
    return [_named(plugin, case) for case in cases]
