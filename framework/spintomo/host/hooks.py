"""The hooks. Each returns the plugin classes of one kind that a package offers."""

from collections.abc import Iterable

import pluggy

from spintomo.model.effects.contract import Effect

from .contracts import Check, Estimator, LayoutGenerator, Sampler, StateGenerator
from .reader import Reader
from .witness import Witness

hookspec = pluggy.HookspecMarker("spintomo")
hookimpl = pluggy.HookimplMarker("spintomo")


@hookspec
def spintomo_states() -> Iterable[type[StateGenerator]]:
    """States as functions of j."""
    return ()


@hookspec
def spintomo_layouts() -> Iterable[type[LayoutGenerator]]:
    """Sets of axes."""
    return ()


@hookspec
def spintomo_effects() -> Iterable[type[Effect]]:
    """Imperfections of the apparatus."""
    return ()


@hookspec
def spintomo_samplers() -> Iterable[type[Sampler]]:
    """Simulations of the measurement."""
    return ()


@hookspec
def spintomo_estimators() -> Iterable[type[Estimator]]:
    """Reconstructions from shots."""
    return ()


@hookspec
def spintomo_witnesses() -> Iterable[type[Witness]]:
    """Claims from shots."""
    return ()


@hookspec
def spintomo_checks() -> Iterable[type[Check]]:
    """Verdicts on the trials of a scenario."""
    return ()


@hookspec
def spintomo_readers() -> Iterable[type[Reader]]:
    """Formats of files, and other packages' objects, that hold shots."""
    return ()
