"""What goes wrong in a shot, and the blur that it leaves in an estimate."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from spintomo.support.errors import InputError, unknown
from spintomo.support.limits import MAX_J
from spintomo.support.notes import argument

from .correlations import checked_correlations
from .effects.contract import AtomNumberEffect, Effect
from .effects.gaussian import AtomNumberNoise, AzimuthNoise
from .values import number

MAX_POINTING = 0.5
LARGEST = {
    "sigma_n": MAX_J,
    "sigma_omega": MAX_POINTING,
    "sigma_phi": np.pi,
    "phase_noise": np.pi / 2,
    "sigma_atoms": MAX_J,
}
_IN_RADIANS = ("sigma_omega", "sigma_phi", "phase_noise")
_LABELS = {name: argument(name) + (" (in radians)" if name in _IN_RADIANS else "") for name in LARGEST}


@dataclass(frozen=True)
class Noise:
    """A Noise describes the imperfections of a measurement: five independent Gaussian noises, and any further effects.

    sigma_n: detection noise on each population, so that j and m each get variance sigma_n^2 / 2.
    sigma_omega: pointing noise, the rms of the sine of the error angle.
    sigma_phi: azimuth noise in radians.
    phase_noise: the paper's sigma_ph in radians. It adds an azimuth noise of
        phase_noise^2 |sin phi| / sqrt 2, in quadrature.
    sigma_atoms: rms fluctuation of the true atom number 2j from shot to shot.
    errors: standard errors of these five values, by name.
    effects: from `make_effect`. Within a stage they act in this order; detection noise comes last.
    correlations: of the errors, as `calibrate` gives them: ``{"detector.gain_up": {"sigma_n": 0.4}}``.
    rejection: why the calibration that gave these values was rejected, if it was. It withholds every claim.

    >>> Noise(sigma_n=11, errors={"sigma_n": 1.1}).counting_exponent(630).round(8)
    np.float64(7.628e-05)
    """

    sigma_n: float = 0.0
    sigma_omega: float = 0.0
    sigma_phi: float = 0.0
    phase_noise: float = 0.0
    sigma_atoms: float = 0.0
    _: KW_ONLY
    errors: Mapping[str, float] = field(default_factory=dict, hash=False)
    effects: Sequence[Effect] = ()
    correlations: Mapping[str, Mapping[str, float]] = field(default_factory=dict, hash=False)
    rejection: str = field(default="", repr=False)

    def __post_init__(self) -> None:
        for name, largest in LARGEST.items():
            object.__setattr__(self, name, number(_LABELS[name], getattr(self, name), 0, largest))
        object.__setattr__(self, "errors", _checked_errors(self.errors))
        object.__setattr__(self, "effects", _checked_effects(self.effects))
        object.__setattr__(self, "correlations", checked_correlations(self.correlations, LARGEST, self.effects))
        if not isinstance(self.rejection, str):
            raise InputError(f"rejection must be a sentence, got {self.rejection!r}.")

    @property
    def moves_axes(self) -> bool:
        """This is True if the true axis of a shot can differ from the one that was set."""
        has_axis_effect = any(effect.stage == "axis" for effect in self.effects)
        return bool(self.sigma_omega or self.sigma_phi or self.phase_noise or has_axis_effect)

    def azimuth_sigma(self, phi: ArrayLike) -> np.ndarray:
        """Return the rms azimuth error of axes at ``phi``, from ``sigma_phi`` and ``phase_noise``."""
        return AzimuthNoise(sigma_phi=self.sigma_phi, phase_noise=self.phase_noise).sigma(phi)

    def counting_exponent(self, j: ArrayLike) -> np.ndarray:
        """Return alpha = sigma_n^2 / (2j (2j - 1)) of the paper's damping exp(-alpha k (k+1)) by detection noise."""
        return counting_exponent(self.sigma_n, 2 * np.asarray(j))

    def atom_numbers(self, j: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the possible true atom numbers around 2j, and their probabilities."""
        possible, chances = AtomNumberNoise(sigma_atoms=self.sigma_atoms).response(round(2 * j))
        for effect in self.effects:
            if effect.stage == "atom-number":
                possible, chances = _after(effect, possible, chances)
        return possible, chances


def _after(effect: Effect, possible: np.ndarray, chances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distribution of the atom number behind one more effect."""
    if not isinstance(effect, AtomNumberEffect) or not effect.gives("response"):
        raise InputError(
            f"The distribution of the atom number needs the response of the {effect.subject()}, which gives none. "
            "Add that method to it, or leave it out."
        )
    branches = [effect.response(int(atoms)) for atoms in possible]
    outcomes = np.concatenate([atoms for atoms, _ in branches])
    weights = np.concatenate([chance * np.asarray(own) for chance, (_, own) in zip(chances, branches)])
    distinct, index = np.unique(outcomes, return_inverse=True)
    return distinct, np.bincount(index, weights)


def _checked_errors(errors: object) -> dict[str, float]:
    if not isinstance(errors, Mapping):
        raise InputError(f'errors must map names to standard errors, as in {{"sigma_n": 1.1}}, got {errors!r}.')
    checked = {}
    for name, error in errors.items():
        if name not in LARGEST:
            raise InputError(f"errors: {unknown('noise', name, LARGEST)} An effect takes errors= of its own.")
        if number("The error of " + argument(name), error, 0, LARGEST[name]):
            checked[name] = float(error)
    return checked


def _checked_effects(effects: object) -> tuple[Effect, ...]:
    if not isinstance(effects, list | tuple) or not all(isinstance(effect, Effect) for effect in effects):
        raise InputError(f"effects must be a list of what spintomo.make_effect returns, got {effects!r}.")
    return tuple(effects)


def stated_fields(noise: Noise) -> dict[str, float]:
    """Those of the five noises that are on."""
    return {name: getattr(noise, name) for name in LARGEST if getattr(noise, name)}


def _setting(name: str, value: object, error: float | None) -> str:
    text = f"{value:g}" if isinstance(value, float) else repr(value)
    return f"{name} = {text} ± {error:g}" if error else f"{name} = {text}"


def describe_noise(noise: Noise) -> str:
    """In a few words; "" for none."""
    named = [name for name in LARGEST if getattr(noise, name) or name in noise.errors]
    parts = [_setting(name, getattr(noise, name), noise.errors.get(name)) for name in named]
    for effect in noise.effects:
        options = [_setting(name, value, effect.errors.get(name)) for name, value in effect if name != "errors"]
        parts.append(f"{effect.name} ({', '.join(options)})" if options else effect.name)
    return ", ".join(parts)


def counting_exponent(sigma_n: ArrayLike, two_j: np.ndarray) -> np.ndarray:
    """The number law's exponent; zero for j <= 1/2, where t_k0 is linear in m and nothing is damped."""
    pairs_of_atoms = np.maximum(two_j * (two_j - 1.0), 1.0)
    return np.where(two_j > 1, np.square(sigma_n) / pairs_of_atoms, 0.0)[()]


@dataclass(frozen=True)
class Blur:
    """A Blur records how noise has damped an estimate: rho_kq is multiplied by exp(-degree k (k+1) - order q^2).

    Noisy shots are blurred once, and the paper's damping blurs them again. Where the noise differs
    from shot to shot, the exponents are its weighted means.
    """

    degree: float = 0.0
    order: float = 0.0

    def factors(self, k_max: int) -> np.ndarray:
        """Return the damping factor of each multipole through the degree ``k_max``, as an array [k, q]."""
        k = np.arange(k_max + 1)
        return np.outer(np.exp(-self.degree * k * (k + 1)), np.exp(-self.order * k**2))

    def variance(self, j: float) -> float:
        """Return the variance that the blur adds to m along an axis across the mean of a spin ``j``."""
        return self.degree * j * (2 * j - 1)
