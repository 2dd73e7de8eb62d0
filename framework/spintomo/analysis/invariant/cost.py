"""How long the fit will take."""

from spintomo.analysis.likelihood.observations import observe
from spintomo.analysis.likelihood.outcome_table import level_table
from spintomo.host.estimator import RefutedSymmetry, Workload
from spintomo.model.noise import Noise
from spintomo.model.shots import Shots
from spintomo.support import timings

from .measurement import settings_of
from .projection import suit_rings
from .readout import readout_terms
from .sectors import Sector, sectors_of


def _seconds(atoms: int, settings: int, rings: int, readout: float) -> float:
    return timings.seconds_of_block_fit(atoms, settings, rings if suit_rings(rings, atoms) else None, readout)


def _seconds_for_sector(sector: Sector, noise: Noise) -> float:
    data = observe(sector.shots, noise, sector.atoms / 2, localised=False)
    settings, setting = settings_of(data)
    return _seconds(sector.atoms, len(settings), len(settings.rings()), readout_terms(*level_table(data), setting))


def seconds_for_shots(shots: Shots, noise: Noise) -> float:
    return sum(_seconds_for_sector(sector, noise) for sector in sectors_of(shots, noise))


def seconds_of_invariant_fit(work: Workload | RefutedSymmetry) -> float:
    """Return the rough time of `invariant_estimate` for this ``work`` on one core.

    It raises `InputError` for shots that the fit would refuse.
    """
    if isinstance(work, Workload):
        return _seconds(round(2 * work.j), work.axes, rings=work.axes, readout=0)
    return seconds_for_shots(work.shots, work.noise)
