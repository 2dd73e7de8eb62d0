"""What the checks of a calibration share: simulating the reference shots of a day, and fitting them."""

from dataclasses import replace

import numpy as np
from pydantic import Field

from spintomo import Calibration, InputError, Noise, Shots, calibrate
from spintomo.plugin import Effect, draw_readout, draw_settings

from ._statistics import StatisticalCheck

_SCATTER = 0.03  # of the atom number of a reference run, if it is not known
_STREAM = 15  # keeps the random numbers of the reference apart from other uses of the repeat's number


def _coherent_run(
    noise: Noise,
    atoms: int,
    theta: np.ndarray,
    phi: np.ndarray,
    direction: tuple[float, float],
    rng: np.random.Generator,
) -> Shots:
    """The atoms of a coherent state are independent, so a binomial draw is exact, and fast at any size."""
    atoms_of_shot, true_theta, true_phi = draw_settings(noise, atoms / 2, theta, phi, rng)
    state_theta, state_phi = direction
    along_z = np.cos(true_theta) * np.cos(state_theta)
    cosine = along_z + np.sin(true_theta) * np.sin(state_theta) * np.cos(true_phi - state_phi)
    up = rng.binomial(atoms_of_shot, np.clip((1 + cosine) / 2, 0, 1))
    return Shots(theta, phi, *draw_readout(noise, atoms_of_shot / 2, up - atoms_of_shot / 2, rng))


class CalibratingCheck(StatisticalCheck):
    """Each repeat has reference shots of its own, through the cell's noise. What is not ``fitted`` is stated."""

    needs_shots = True
    honours_effects = True

    fitted: tuple[str, ...] = Field((), description="names of the cell's effects that are calibrated")
    stated: tuple[str, ...] = Field((), description="their options that are known, as in detector.growth_up")
    reference_shots: int = Field(12_000, ge=100, description="in all")
    reference_atoms: tuple[int, ...] = Field((150, 400, 1200, 3600), min_length=1, description="of the runs")
    reference_areas: tuple[float, ...] = Field(
        (0, 0.25, 0.5, 0.5, 0.5, 0.75, 1), min_length=1, description="pulse areas over π, which a run goes through"
    )
    reference_phases: tuple[float, ...] = Field((0,), min_length=1, description="the same for the phases")
    direction: tuple[float, float] = Field((0.0, 0.0), description="theta and phi of the coherent state")
    knows_atoms: bool = Field(False, description="whether the atom number of each run is exact and known")

    def _to_fit(self, noise: Noise) -> list[Effect]:
        effects = {effect.name: effect for effect in noise.effects}
        wanted = []
        for name in self.fitted:
            if name not in effects:
                raise InputError(f"fitted names {name!r}, which is not among the effects of the noise. Add it there.")
            known = {option: value for option, value in effects[name] if f"{name}.{option}" in self.stated}
            wanted.append(type(effects[name])(**known))
        return wanted

    def _reference(self, true_noise: Noise, repeat: int) -> list[Shots]:
        rng = np.random.default_rng([_STREAM, repeat])
        shots_in_a_run = self.reference_shots // len(self.reference_atoms)
        theta, phi = np.pi * np.array(np.meshgrid(self.reference_areas, self.reference_phases))
        theta, phi = np.resize(theta, shots_in_a_run), np.resize(phi, shots_in_a_run)
        runs = []
        for atoms in self.reference_atoms:
            noise = replace(true_noise, sigma_atoms=0.0 if self.knows_atoms else _SCATTER * atoms)
            runs.append(_coherent_run(noise, atoms, theta, phi, self.direction, rng))
        return runs

    def calibration(self, noise: Noise, repeat: int) -> Calibration:
        others = [effect for effect in noise.effects if effect.name not in self.fitted]
        return calibrate(
            self._reference(noise, repeat),
            self._to_fit(noise),
            noise=replace(noise, effects=others),
            direction=self.direction,
            known_atoms=self.reference_atoms if self.knows_atoms else None,
        )
