import numpy as np
from pydantic import Field

from spintomo import Layout, Noise, Shots, calibrate, make_effect, read_shots
from spintomo.plugin import Cell

from ._claims import AsMeasured
from .false_alarms import FalseAlarms

_REFERENCE_ATOMS = np.array([0.05, 0.17, 1.0])  # of the run's atom number
_REFERENCE_AREAS = np.pi * np.array([0, 0.25, 0.5, 0.5, 0.5, 0.75, 1])
_SPREAD_OF_THE_REFERENCE = 0.04  # relative rms of its atom number


class OrdinaryLab(FalseAlarms):
    """Independent atoms give no more false claims than stated, in a lab with a fault that nobody states.

    It draws binomial counts itself, along the cell's axes and with its mean spin and atom number. The axes are
    measured in turn, and the shots have no times.
    """

    name = "ordinary-lab"

    counting: tuple[float, float] = Field((0.0, 0.0), description="rms of the counts up and down; it is stated")
    atom_spread: float = Field(0.0, ge=0, description="rms of the atom number")
    atom_ratio: float = Field(1.0, gt=0, description="the atom number on the last axis over that on the first")
    detuning: float = Field(0.0, ge=0, description="rms detuning over the Rabi frequency, of a pulse of area phi")
    wander: float = Field(
        0.0, ge=0, description="rms of the mean of m from axis to axis, in units of the projection noise"
    )
    cut: tuple[float, float] | None = Field(None, description="the range of counted atom numbers that is kept")
    clipped_reference: int = Field(0, ge=0, description="clip the counts at zero, and calibrate from so many shots")

    def has_sound_data(self) -> bool:
        return not self.wander and not self.clipped_reference

    def _counts(self, atoms: np.ndarray, polarisation: np.ndarray, rng: np.random.Generator) -> dict[str, np.ndarray]:
        atoms = np.rint(np.maximum(atoms, 0)).astype(int)
        up = rng.binomial(atoms, (1 + polarisation.clip(-1, 1)) / 2)
        sigma_up, sigma_down = self.counting
        counts = {"n_up": rng.normal(up, sigma_up), "n_down": rng.normal(atoms - up, sigma_down)}
        if self.clipped_reference:
            return {name: np.maximum(count, 0) for name, count in counts.items()}
        return counts

    def _noise(self, atoms: float, rng: np.random.Generator) -> Noise:
        if not self.clipped_reference:
            sigma_up, sigma_down = self.counting
            return Noise(effects=[make_effect("detector", sigma_up=sigma_up, sigma_down=sigma_down)])
        theta = np.resize(_REFERENCE_AREAS, self.clipped_reference // _REFERENCE_ATOMS.size)
        runs = []
        for share in _REFERENCE_ATOMS:
            loaded = share * atoms * rng.normal(1, _SPREAD_OF_THE_REFERENCE, theta.size)
            runs.append(read_shots({"theta": theta, "phi": 0 * theta, **self._counts(loaded, np.cos(theta), rng)}))
        return calibrate(runs).noise

    def as_measured(self, cell: Cell) -> AsMeasured:
        atoms = 2 * cell.j
        mean_polarisation = cell.true_moments.mean / cell.j

        def measure(simulated: Shots, rng: np.random.Generator) -> tuple[Shots, Noise]:
            angles = np.repeat(np.column_stack([simulated.theta, simulated.phi]), simulated.count.astype(int), axis=0)
            distinct, axis = np.unique(angles, axis=0, return_inverse=True)
            axis = axis.ravel()
            theta, phi = angles.T

            detuning = rng.normal(0, self.detuning, theta.size)
            from_the_pulse = detuning * (1 - np.cos(phi * np.hypot(1, detuning))) / (1 + detuning**2)
            from_wandering = rng.normal(0, self.wander / np.sqrt(atoms), len(distinct))[axis]
            polarisation = Layout(theta, phi).vectors @ mean_polarisation + from_the_pulse + from_wandering
            loaded = rng.normal(atoms * np.linspace(1, self.atom_ratio, len(distinct))[axis], self.atom_spread)

            table = {"theta": theta, "phi": phi, **self._counts(loaded, polarisation, rng)}
            return read_shots(table, atoms=self.cut), self._noise(atoms, rng)

        return measure
