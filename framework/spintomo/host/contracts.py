"""What a plugin of each kind must provide. A plugin's fields are its options."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from pydantic import Field

from .. import kernels
from ..effects.contract import Effect
from ..errors import InputError
from ..model.estimate import Estimate
from ..model.layout import Layout
from ..model.noise import Noise
from ..model.shots import Shots
from ..model.source import Source
from ..options.plugin import Plugin
from ..options.settings import stored_options
from ..tomography.linear import LinearFit

if TYPE_CHECKING:
    from qutip import Qobj

    from ..study.view import Study
    from .verdict import Verdict


class StateGenerator(Plugin):
    """A state as a function of j."""

    kind = "state"

    @abstractmethod
    def make(self, j: float) -> Any:
        """The state at spin j: a Qobj, an array, or a `Mixture`, which samples fastest.

        It may be called from several threads at once.
        """

    @kernels.single_threaded_blas()
    def __call__(self, j: float) -> "Qobj":
        source = Source(self.make, j)
        return source.at(source.j).to_qobj()


class LayoutGenerator(Plugin):
    """A set of axes."""

    kind = "layout"

    @abstractmethod
    def make(self) -> Layout: ...


class Sampler(Plugin):
    """A simulation of the measurement. ``infinite`` ones return probabilities as counts.

    Unless it ``honours_effects``, it is not run on a noise that has any.
    """

    kind = "sampler"
    honours_effects: ClassVar[bool] = False
    infinite: ClassVar[bool] = False

    @abstractmethod
    def sample(
        self, source: Source, layout: Layout, counts: np.ndarray, noise: Noise, rng: np.random.Generator
    ) -> Shots:
        """``counts[a]`` shots along axis a, with all randomness from ``rng``."""

    def check_noise(self, noise: Noise) -> None:
        """Refuse effects that would be ignored."""
        if noise.effects and not self.honours_effects:
            raise InputError(
                f"The {self.subject()} does not say that it honours effects, so it would ignore the "
                f"{noise.effects[0].subject()}. Leave that out, or use the sampler 'stern-gerlach'."
            )

    def __call__(
        self, source: Source, layout: Layout, counts: np.ndarray, noise: Noise, rng: np.random.Generator
    ) -> Shots:
        self.check_noise(noise)
        shots = self.sample(source, layout, counts, noise, rng)
        if not isinstance(shots, Shots):
            raise InputError(f"The {self.subject()} returned {type(shots).__name__}, not Shots.")
        return shots.replace(infinite=True) if self.infinite and not shots.infinite else shots


class Estimator(Plugin):
    """A reconstruction. It sees shots and an assumed noise, never the true state.

    ``resamples`` is the default size of its bootstrap.
    """

    kind = "estimator"
    resamples: ClassVar[int] = 100

    @abstractmethod
    def estimate(self, shots: Shots, noise: Noise) -> Estimate:
        """Raise `InputError` for data that the method cannot use."""

    def refitter(self, estimate: Estimate, shots: Shots) -> Callable[[Shots], Estimate]:
        """What a bootstrap runs on each resample. Override it to hold fixed what ``estimate`` chose."""
        return lambda resample: self(resample, estimate.noise)

    def __call__(self, shots: Shots, noise: Noise) -> Estimate:
        options = stored_options(self)  # first, so that an option that cannot be stored wastes no work
        estimate = self.estimate(shots, noise)
        if not isinstance(estimate, Estimate):
            raise InputError(f"The {self.subject()} returned {type(estimate).__name__}, not an Estimate.")
        return replace(estimate, estimator=self.name, options=options, noise=noise)


class LinearEstimator(Estimator):
    """An estimator that is linear in the counts, and so has standard errors in closed form."""

    @abstractmethod
    def fit(self, shots: Shots, noise: Noise) -> LinearFit:
        """The linear map for these shots, from `sphere_fit`, `plane_fit` or `least_squares_fit`."""

    @property
    def is_linear(self) -> bool:
        """False if, with these options, `estimate` does more than apply the fit."""
        return True

    def estimate(self, shots: Shots, noise: Noise) -> Estimate:
        return self.fit(shots, noise).estimate()


class Check(Plugin):
    """A verdict on the trials of one part of a scenario.

    ``needs_shots`` has every repeat's shots stored, so that reading them does not simulate again.
    ``applies_to`` names the cells that it can judge; the report gives it as the reason for a skip.
    """

    kind = "check"
    needs_shots: ClassVar[bool] = False
    applies_to: ClassVar[str] = ""

    estimators: tuple[str, ...] | None = Field(None, description="labels of the estimators to judge; all by default")

    def labels(self) -> tuple[str, ...]:
        """The estimator labels that the options name; a scenario must have them all."""
        return self.estimators or ()

    @abstractmethod
    def evaluate(self, study: "Study") -> "Verdict": ...


KINDS: dict[str, type[Plugin]] = {
    base.kind: base for base in (StateGenerator, LayoutGenerator, Effect, Sampler, Estimator, Check)
}
