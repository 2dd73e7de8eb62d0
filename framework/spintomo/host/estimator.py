"""What an estimator must provide, and what it may say about the data that it suits and the time that it takes."""

from abc import abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar

from spintomo.model.effects.contract import Effect, scatters_theta
from spintomo.model.estimate import Estimate
from spintomo.model.noise import Noise
from spintomo.model.shots import Shots, checksum_of
from spintomo.model.states.mixture import Mixture
from spintomo.model.states.multipoles import Multipoles
from spintomo.moments.localisation import Localisation, localisation_of
from spintomo.support import timings
from spintomo.support.errors import FaultError, InputError
from spintomo.support.notes import Note, warning
from spintomo.support.options import Plugin, stored_options
from spintomo.support.wording import listed
from spintomo.tomography.corrected import is_gaussian_on_the_counts
from spintomo.tomography.linear import LinearFit
from spintomo.tomography.survey import Survey

_WEIGHTS = Note("the weights", with_flags="--weights", subjects=("weights",))
_SAME_STATE = 0.01  # relative distance of an estimate's multipoles from those of its state
_QUICKLY_COMPARED = 200  # degrees; of a larger spin only the low ones are compared
_LOW_DEGREES = 8


@dataclass(frozen=True, eq=False)
class RefutedSymmetry:
    """Shots that reject one symmetric spin, with their stated noise. ``finding`` is a sentence that says how."""

    finding: str
    shots: Shots
    noise: Noise


@dataclass(frozen=True, kw_only=True)
class ReconstructionRequest:
    """A ReconstructionRequest describes a reconstruction for which the user named no estimator.

    ``options`` are the user's, and will go to the chosen estimator. ``needs_weights`` says that
    the user gave the axes weights, which must be used. ``asymmetry`` is given by the command, if it finds one.
    """

    survey: Survey
    options: Mapping[str, Any] = field(default_factory=dict)
    needs_weights: bool = False
    asymmetry: RefutedSymmetry | None = None
    _shots: Shots | None = field(default=None, repr=False)
    _noise: Noise = field(default_factory=Noise, repr=False)

    @classmethod
    def of(
        cls, shots: Shots, noise: Noise, survey: Survey, options: Mapping[str, Any], needs_weights: bool = False
    ) -> "ReconstructionRequest":
        """Return the request for these ``shots`` and this ``noise``."""
        needs_weights = needs_weights or shots._history.needs_weights
        return cls(survey=survey, options=options, needs_weights=needs_weights, _shots=shots, _noise=noise)

    @cached_property
    def localisation(self) -> Localisation | None:
        """This holds the ``radius`` of a localised state, and the ``degree`` that its picture needs."""
        return None if self._shots is None else localisation_of(self._shots, self._noise)


@dataclass(frozen=True, kw_only=True)
class Suitability:
    """A Suitability is an estimator's offer to serve a request. The offer of the highest ``priority`` is chosen.

    priority: the built-in estimators give 0 as a last resort, 1 where the axes suffice, 2 where
        they invert exactly, 3 where the user's options ask for them, 4 where only they resolve the state, and 5
        where the shots refute all others.
    reason: completes the note "Chose the estimator NAME: ...".
    options: those that it needs for these axes. The user's own take precedence.
    is_tentative: whether the next best should be used if it then refuses the shots.
    """

    priority: float
    reason: str
    options: Mapping[str, Any] = field(default_factory=dict)
    is_tentative: bool = False


@dataclass(frozen=True, kw_only=True)
class Workload:
    """A Workload describes a reconstruction before its shots exist: the spin, the distinct axes, and the rows.

    ``fixed_j`` says whether every shot will show the same spin, and ``is_planar`` whether the axes lie in one plane.
    Each is None where it is not known.
    """

    j: float
    axes: int
    rows: float
    fixed_j: bool | None = None
    is_planar: bool | None = None

    @property
    def levels(self) -> float:
        """This is the number of Dicke levels, 2j + 1."""
        return 2 * self.j + 1

    def seconds_of_a_linear_fit(self, k_max: float | None = None) -> float:
        """Return the rough time of a backprojection through ``k_max``, or through the degree that the axes support."""
        degree = k_max or min(self.levels, self.axes**0.5)
        return timings.seconds_of_backprojection(self.axes, self.rows, degree)


class Estimator(Plugin):
    """An Estimator reconstructs a state. It sees the shots and the stated noise, and never the true state.

    ``resamples`` is the default size of its bootstrap.
    """

    kind = "estimator"
    resamples: ClassVar[int] = 100

    @abstractmethod
    def estimate(self, shots: Shots, noise: Noise) -> Estimate:
        """Return the `Estimate` for these ``shots`` and this ``noise``. Raise `InputError` for data
        that it cannot use.
        """

    def refitter(self, estimate: Estimate, shots: Shots) -> Callable[[Shots], Estimate]:
        """Return the function that a bootstrap runs on each resample. Override it to keep choices of
        ``estimate`` fixed.
        """
        return lambda resample: self(resample, estimate.noise)

    @classmethod
    def suitability_for_request(cls, request: ReconstructionRequest) -> Suitability | None:
        """Return a `Suitability` to be considered when no estimator is named, or None to decline, as by default.

        A subclass does not inherit the offer: only a class that defines this method is asked.
        """
        return None

    @classmethod
    def honours_weights_of_shots(cls) -> bool:
        """Return False if the estimator ignores the weights of the shots, so that giving weights is refused."""
        return True

    def honours_effect(self, effect: Effect) -> bool:
        """Return whether the estimate is corrected for this ``effect``. By default it is not, and a note says so."""
        return False

    def seconds_for_workload(self, workload: Workload) -> float:
        """Return the rough time of one estimate on one core. The default is that of a backprojection."""
        return workload.seconds_of_a_linear_fit()

    def check_workload(self, workload: Workload) -> None:
        """Raise `InputError` if it is sure to refuse such shots, so that a scenario can say so before it runs."""

    def counterpart_with_other_damping(self) -> "Estimator | None":
        """Return the same estimator with its damping switched on or off, so that a report can draw both spectra."""
        return None

    def __call__(self, shots: Shots, noise: Noise) -> Estimate:
        options = stored_options(self)  # first, so that an option that cannot be stored wastes no work
        if shots._history.needs_weights and not self.honours_weights_of_shots():
            raise InputError(f"The estimator {self.name} ignores the weights of the shots. Leave out " + _WEIGHTS + ".")
        estimate = self.estimate(shots, noise)
        if not isinstance(estimate, Estimate):
            raise FaultError(f"The {self.subject()} returned {type(estimate).__name__}, not an Estimate.")
        self._require_one_state(estimate)
        return replace(
            self._naming_ignored_effects(estimate, noise),
            estimator=self.name,
            options=options,
            noise=noise,
            _checksum_of_shots=checksum_of(shots),
            _untested_shots=shots,
        )

    def _require_one_state(self, estimate: Estimate) -> None:
        """The pictures and the error come from the multipoles, and the fidelity from the state. They must agree."""
        if estimate.state is None:
            return
        if not isinstance(estimate.state, Mixture):
            raise FaultError(
                f"The {self.subject()} gave its state as {type(estimate.state).__name__}. "
                "Give spintomo.plugin.Mixture.from_state(matrix)."
            )
        k_max = min(estimate.k_max, estimate.state.two_j)
        if k_max > _QUICKLY_COMPARED:
            k_max = _LOW_DEGREES
        of_the_state = Multipoles.from_state(estimate.state, k_max)
        difference = (estimate.multipoles.resized(k_max) - of_the_state).norm() / of_the_state.norm()
        if difference > _SAME_STATE:
            raise FaultError(
                f"The {self.subject()} returned a state and multipoles that differ by {difference:.0%}. Make both "
                "from the same matrix, with rows m = +j ... -j, and check for a transposed or conjugated one."
            )

    def _naming_ignored_effects(self, estimate: Estimate, noise: Noise) -> Estimate:
        ignored = []
        for effect in noise.effects:
            # An estimator that builds on another's estimate honours what that one did.
            is_inherited = effect in estimate.noise.effects and effect.name not in estimate.ignored_effects
            if not (is_inherited or self.honours_effect(effect)):
                ignored.append(effect.name)
        if not ignored:
            return estimate
        note = warning(
            f"this estimate is not corrected for {listed([repr(name) for name in ignored])}: it shows the state as "
            "the detector saw it. Use the estimator likelihood, which models such effects."
        )
        others = [other for other in estimate.notes if other != note]
        return replace(estimate, ignored_effects=tuple(ignored), notes=(*others, note))


class LinearEstimator(Estimator):
    """A LinearEstimator is linear in the counts, and so has standard errors in closed form."""

    @abstractmethod
    def fit(self, shots: Shots, noise: Noise) -> LinearFit:
        """Return the linear map for these shots, from `sphere_fit`, `plane_fit` or `least_squares_fit`."""

    @property
    def is_linear(self) -> bool:
        """This is False if, with these options, `estimate` does more than apply the linear map."""
        return True

    def honours_effect(self, effect: Effect) -> bool:
        """Return True for effects on the atom number and on the axes, and for gains and offsets, which
        the fits undo.
        """
        follows_the_axis = effect.stage == "axis" and effect.gives("response") and not scatters_theta(effect)
        return effect.stage == "atom-number" or follows_the_axis or is_gaussian_on_the_counts(effect)

    def estimate(self, shots: Shots, noise: Noise) -> Estimate:
        """Apply the linear map of `fit`, and return the `Estimate`."""
        return self.fit(shots, noise).estimate()
