"""How long the fit will take. The constants were fitted to timings on one core, and are good to a factor of two."""

from spintomo.analysis.likelihood.observations import observe
from spintomo.analysis.likelihood.outcome_table import level_table
from spintomo.host.estimator import RefutedSymmetry, Workload
from spintomo.model.noise import Noise

from .measurement import settings_of
from .projection import suit_rings
from .readout import readout_terms
from .sectors import Sector, sectors_of

_USUAL_ITERATIONS = 200
_USUAL_BLOCKS = 12  # that are kept, where there are so many
_SECONDS_PER_LEVEL_OF_A_BLOCK = 2e-5
_SECONDS_PER_CUBED_LEVEL_OF_A_BLOCK = 3e-9
_SECONDS_PER_TERM_ON_ANY_AXES = 2.5e-10
_SECONDS_PER_TERM_ON_RINGS = 4e-10
_SECONDS_PER_TERM_OF_THE_READOUT = 1.5e-10
_OVERHEAD_OF_AN_AXIS = 60  # in levels


def _seconds(atoms: int, settings: int, rings: int, readout: float) -> float:
    levels = atoms + 1
    blocks = min(atoms // 2 + 1, _USUAL_BLOCKS)
    of_a_block = _SECONDS_PER_LEVEL_OF_A_BLOCK * levels + _SECONDS_PER_CUBED_LEVEL_OF_A_BLOCK * levels**3
    if suit_rings(rings, atoms):
        projecting = _SECONDS_PER_TERM_ON_RINGS * levels**2 * (settings + rings * levels / 2)
    else:
        projecting = _SECONDS_PER_TERM_ON_ANY_AXES * blocks * settings * levels * (levels + _OVERHEAD_OF_AN_AXIS)
    return _USUAL_ITERATIONS * (blocks * of_a_block + projecting + _SECONDS_PER_TERM_OF_THE_READOUT * readout)


def _seconds_for_sector(sector: Sector, noise: Noise) -> float:
    data = observe(sector.shots, noise, sector.atoms / 2, localised=False)
    settings, setting = settings_of(data)
    return _seconds(sector.atoms, len(settings), len(settings.rings()), readout_terms(*level_table(data), setting))


def seconds_of_invariant_fit(work: Workload | RefutedSymmetry) -> float:
    """Of `invariant_estimate` on one core. It raises `InputError` for shots that the fit would refuse."""
    if isinstance(work, Workload):
        return _seconds(round(2 * work.j), work.axes, rings=work.axes, readout=0)
    return sum(_seconds_for_sector(sector, work.noise) for sector in sectors_of(work.shots, work.noise))
