"""Choosing how the fidelity is taken from the counts: on every multipole, or on the levels of a localised state."""

from spintomo.model.noise import Noise
from spintomo.model.shots import Shots
from spintomo.model.states.mixture import Mixture
from spintomo.moments.premises import Premises
from spintomo.support.errors import InputError

from .fidelity import CountedFidelity, counted_fidelity
from .local_fidelity import local_fidelity
from .projector_weights import OutOfReachError


def fidelity_from_counts(
    shots: Shots, noise: Noise, target: Mixture, premises: Premises, false_alarm: float
) -> CountedFidelity:
    """A stated hemisphere asks for the localised form, since the other cannot use it."""
    if premises.symmetric and premises.hemisphere is not None:
        return local_fidelity(shots, noise, target, premises, false_alarm)
    try:
        symmetric, phase_symmetric = premises.symmetric, premises.phase_symmetric
        return counted_fidelity(shots, noise, target, symmetric, false_alarm, phase_symmetric=phase_symmetric)
    except OutOfReachError as too_large:
        try:
            return local_fidelity(shots, noise, target, premises, false_alarm)
        except InputError as refusal:
            raise InputError(too_large.note + " " + refusal.note) from None
