"""What a plugin of each kind must provide. A plugin's fields are its options."""

from abc import abstractmethod
from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from spintomo import kernels
from spintomo.model.effects.contract import Effect
from spintomo.model.layout import Layout
from spintomo.model.noise import Noise
from spintomo.model.shots import Shots
from spintomo.model.states.mixture import Mixture
from spintomo.model.states.multipoles import is_too_fine
from spintomo.model.states.source import Source
from spintomo.support.errors import FaultError, InputError
from spintomo.support.options import Plugin

from .estimator import Estimator, LinearEstimator
from .reader import Reader
from .study import Study
from .verdict import Verdict
from .witness import Witness

__all__ = ["KINDS", "Check", "Estimator", "LayoutGenerator", "LinearEstimator", "Plugin", "Sampler", "StateGenerator"]


class StateGenerator(Plugin):
    """A StateGenerator is a plugin that makes a state for any spin j."""

    kind = "state"

    @abstractmethod
    def make(self, j: float) -> Any:
        """Return the state of the spin ``j`` as a Qobj, an array, or a `Mixture`, which is the fastest to sample.

        It may be called from several threads at once.
        """

    @kernels.single_threaded_blas()
    def __call__(self, j: float) -> Any:
        """A Qobj. A mixed state that is too large for a matrix, or that is not one symmetric spin, stays as it is."""
        source = Source(self.make, j)
        state = source.prepared(source.j)
        if not isinstance(state, Mixture) or (is_too_fine(state) and state.own_factor.shape[1] > 1):
            return state
        return state.to_qobj()


class LayoutGenerator(Plugin):
    """A LayoutGenerator is a plugin that makes a set of measurement axes."""

    kind = "layout"

    @abstractmethod
    def make(self) -> Layout:
        """Return the `Layout`."""


class Sampler(Plugin):
    """A Sampler simulates the measurement. An ``infinite`` one returns probabilities as its counts.

    Unless it ``honours_effects``, it is not run on a noise that has any.
    """

    kind = "sampler"
    honours_effects: ClassVar[bool] = False
    infinite: ClassVar[bool] = False

    @abstractmethod
    def sample(
        self, source: Source, layout: Layout, counts: np.ndarray, noise: Noise, rng: np.random.Generator
    ) -> Shots:
        """Return ``counts[a]`` shots along each axis a of the ``layout``, with all randomness from ``rng``."""

    def check_noise(self, noise: Noise) -> None:
        """Raise `InputError` if the ``noise`` has effects that this sampler would ignore."""
        if noise.effects and not self.honours_effects:
            raise InputError(
                f"The {self.subject()} does not set honours_effects, so it would ignore the "
                f"{noise.effects[0].subject()}. Leave that out, or use the sampler 'stern-gerlach'."
            )

    def __call__(
        self, source: Source, layout: Layout, counts: np.ndarray, noise: Noise, rng: np.random.Generator
    ) -> Shots:
        self.check_noise(noise)
        shots = self.sample(source, layout, counts, noise, rng)
        if not isinstance(shots, Shots):
            raise FaultError(f"The {self.subject()} returned {type(shots).__name__}, not Shots.")
        if self.infinite and not shots.infinite:
            return shots.replace(infinite=True)
        return shots


class Check(Plugin):
    """A Check compares the trials of one part of a scenario with a prediction, and gives a verdict.

    ``needs_shots`` has every repeat's shots stored, so that reading them does not simulate again.
    ``applies_to`` names the cells that it can judge; the report gives it as the reason for a skip.
    ``honours_effects`` says that its predictions hold with ``noise.effects``; if not, the report names them.
    """

    kind = "check"
    needs_shots: ClassVar[bool] = False
    applies_to: ClassVar[str] = ""
    honours_effects: ClassVar[bool] = False

    estimators: tuple[str, ...] | None = Field(None, description="labels of the estimators to judge; all by default")

    def labels(self) -> tuple[str, ...]:
        """Return the labels of the estimators that the options name. A scenario must have them all."""
        return self.estimators or ()

    def claim_names(self) -> tuple[str, ...]:
        """Return the claims that the options name. A scenario refuses one that no witness makes."""
        return ()

    @abstractmethod
    def evaluate(self, study: Study) -> Verdict:
        """Return the `Verdict` on the cells of the ``study``."""


def plural(kind: str) -> str:
    return f"{kind}es" if kind.endswith("s") else f"{kind}s"


KINDS: dict[str, type[Plugin]] = {
    base.kind: base for base in (StateGenerator, LayoutGenerator, Effect, Sampler, Estimator, Witness, Check, Reader)
}
