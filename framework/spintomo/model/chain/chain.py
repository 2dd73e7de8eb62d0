"""The effects of one noise, stage by stage."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from spintomo.model.effects.contract import AxisEffect, Effect, Stage, scatters_theta
from spintomo.model.effects.gaussian import AtomNumberNoise, AzimuthNoise, CountingNoise, PointingNoise
from spintomo.model.effects.true_axes import TrueAxes
from spintomo.model.noise import Noise
from spintomo.model.shots import Shots
from spintomo.support.errors import InputError


@dataclass(frozen=True, eq=False)
class Chain:
    """A shot passes these in order, with the quantum outcome between ``axis`` and ``atoms``.

    ``axis`` starts with the ``jitter`` that the fields of `Noise` state.
    """

    atom_number: tuple[Effect, ...]
    axis: tuple[Effect, ...]
    atoms: tuple[Effect, ...]
    counts: tuple[Effect, ...]
    jitter: int

    @classmethod
    def of(cls, noise: Noise, shots: Shots | None = None) -> "Chain":
        """With ``shots``, their columns of noise stand for the fields, and the chain holds for just those rows."""
        own = {} if shots is None else shots.to_dict()
        jitter: list[Effect] = []
        if "sigma_phi" in own:
            jitter.append(AzimuthNoise(sigma_phi=own["sigma_phi"]))
        elif noise.sigma_phi or noise.phase_noise:
            jitter.append(AzimuthNoise(sigma_phi=noise.sigma_phi, phase_noise=noise.phase_noise))
        if "sigma_omega" in own or noise.sigma_omega:
            jitter.append(PointingNoise(sigma_omega=own.get("sigma_omega", noise.sigma_omega)))
        counting: list[Effect] = []
        if np.any(own.get("sigma_n", noise.sigma_n)):
            counting.append(CountingNoise(sigma_n=own.get("sigma_n", noise.sigma_n)))

        def at(stage: Stage) -> list[Effect]:
            return [effect for effect in noise.effects if effect.stage == stage]

        return cls(
            atom_number=(AtomNumberNoise(sigma_atoms=noise.sigma_atoms), *at("atom-number")),
            axis=(*jitter, *at("axis")),
            atoms=tuple(at("atoms")),
            counts=(*at("counts"), *counting),
            jitter=len(jitter),
        )

    @property
    def blurs(self) -> bool:
        """Whether a shot can differ from an ideal measurement of its state."""
        return bool(self.axis or self.atoms or self.counts)

    def true_axes(
        self, theta: np.ndarray, phi: np.ndarray, atoms: np.ndarray | float, progress: np.ndarray | None = None
    ) -> TrueAxes:
        """The axes that are really measured, as far as the effects give their response; see `require`."""
        axes = TrueAxes(theta, phi, atoms, progress=progress)
        for effect in self.axis:
            if isinstance(effect, AxisEffect) and effect.gives("response"):
                axes = effect.response(axes)
        return axes


def cannot_honour(consumer: str, effect: Effect, reason: str, remedy: str = "") -> InputError:
    return InputError(f"{consumer} cannot correct for the {effect.subject()}: {reason}. {remedy or 'Leave it out.'}")


def require(
    effects: Iterable[Effect], method: Literal["response", "moments"], consumer: str, *, takes_sigma_theta: bool = False
) -> None:
    """Refuse, by name, the first effect that does not give what the consumer needs, or more than it takes."""
    for effect in effects:
        if not effect.gives(method):
            remedy = f"Give it the method {method}, or leave it out."
            raise cannot_honour(consumer, effect, f"it gives no {method}", remedy)
        if not takes_sigma_theta and scatters_theta(effect):
            remedy = (
                "The squeezing and the witnesses that use moments can correct for it. For this step, leave the "
                "effect out."
            )
            raise cannot_honour(consumer, effect, "it scatters theta alone", remedy)


def effects_at(noise: Noise, stage: Stage) -> tuple[Effect, ...]:
    """Return the effects of the ``noise`` that act at one ``stage``, in order, with its Gaussian fields among them."""
    chain = Chain.of(noise)
    return {"atom-number": chain.atom_number, "axis": chain.axis, "atoms": chain.atoms, "counts": chain.counts}[stage]
