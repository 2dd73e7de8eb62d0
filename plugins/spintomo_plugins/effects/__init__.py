"""Imperfections of the apparatus, beyond the five fields of `Noise`."""

from spintomo import hookimpl
from spintomo.plugin import Effect

from .bad_shots import BadShots
from .clock_shift import ClockShift
from .detector import Detector
from .drift import Drift
from .loss import Loss
from .misread import Misread
from .pulse_error import PulseError


@hookimpl
def spintomo_effects() -> list[type[Effect]]:
    return [BadShots, ClockShift, Detector, Drift, Loss, Misread, PulseError]
