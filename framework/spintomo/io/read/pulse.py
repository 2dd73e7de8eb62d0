"""The measured axis, from the pulse that comes before a measurement of Jz.

The pulse is U = exp(-i α n·J): it turns the state by α about n, by the right-hand rule. What is
measured is U† Jz U, which is J along +z turned by -α.
"""

import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from spintomo.model.units import split_unit
from spintomo.model.values import real_array
from spintomo.support.errors import InputError

from .axis_labels import direction
from .column_names import SECONDS_PER_UNIT

BY_PHASE = "phase"
_HERTZ_PER_UNIT = {"Hz": 1.0, "kHz": 1e3, "MHz": 1e6, "hertz": 1.0, "kilohertz": 1e3, "megahertz": 1e6}
_WITH_UNIT = re.compile(r"\s*(?P<number>[\d.]+(e[+-]?\d+)?)\s*(?P<unit>.*?)\s*")


@dataclass(frozen=True, eq=False)
class Pulse:
    """``about`` is the unit vector n, or None if each row gives the azimuth of n as its phase.

    ``frequency`` is Ω/2π, in hertz if it ``has_unit``, and else in turns for each unit of the durations.
    """

    about: np.ndarray | None
    frequency: float | None
    has_unit: bool

    def angles_of(self, durations: np.ndarray, name: str, unit: str) -> np.ndarray:
        """α = Ωt, for the durations of the column ``name``."""
        assert self.frequency is not None
        if unit and unit not in SECONDS_PER_UNIT:
            raise InputError(f"The durations in {name!r} have the unknown unit {unit!r}. Use s, ms, us or ns.")
        if unit and not self.has_unit:
            raise InputError(
                f"The durations in {name!r} are in {unit}, and the Rabi frequency has no unit. "
                "Give Ω/2π with one, as in --rabi-frequency 12.5kHz."
            )
        if self.has_unit and not unit:
            raise InputError(
                f"The durations in {name!r} have no unit. Add one, as in duration_us, or give --rabi-frequency as a "
                "bare number: 1 over the duration of a full turn, in the table's own unit."
            )
        return 2 * np.pi * self.frequency * SECONDS_PER_UNIT.get(unit, 1.0) * durations

    def measured_axes(self, angle: np.ndarray, phase: np.ndarray | None) -> np.ndarray:
        """Unit vectors [row, 3], by Rodrigues' formula."""
        if self.about is None:
            assert phase is not None
            about = np.stack([np.cos(phase), np.sin(phase), np.zeros_like(phase)], axis=-1)
        else:
            about = self.about
        z = np.array([0.0, 0.0, 1.0])
        cos, sin = np.cos(angle)[:, None], np.sin(angle)[:, None]
        return z * cos - np.cross(about, z) * sin + about * about[..., 2:] * (1 - cos)

    def note(self, angle: np.ndarray) -> str:
        if self.about is None:
            about = "the axis on the equator at each row's phase"
        else:
            about = "({:.3g}, {:.3g}, {:.3g})".format(*(self.about + 0.0))
        low, high = np.degrees([angle.min(), angle.max()])
        return (
            f"A pulse turned the state by {low:.4g}° to {high:.4g}° about {about}, by the right-hand rule, "
            "before Jz was measured. For the other sense, give the opposite axis."
        )


def _rotation_axis(about: Any) -> np.ndarray | None:
    if isinstance(about, str) and about == BY_PHASE:
        return None
    vector = direction(about) if isinstance(about, str) else None
    if vector is None:
        try:
            vector = real_array("about", about.split(",") if isinstance(about, str) else about)
        except InputError:
            vector = np.zeros(0)
    if vector.size != 3 or not vector.any():
        raise InputError(f"about must be x, y, -x, -y, a vector such as 1,1,0, or phase, got {about!r}.")
    if not vector[:2].any():
        raise InputError(
            "A rotation about z does not change Jz. Give the axis of the pulse that comes last; or, if the angles "
            "are the azimuths of the measured axes, leave out --about and name them with --column phi=NAME."
        )
    return vector / np.linalg.norm(vector)


def _frequency(given: Any) -> tuple[float, bool]:
    """The number, and whether it had a unit and so is in hertz."""
    written = _WITH_UNIT.fullmatch(given) if isinstance(given, str) else None
    value, unit = (written["number"], written["unit"]) if written else split_unit(given)
    fault = f"The Rabi frequency must be Ω/2π, above 0, in Hz, kHz or MHz, as in '12.5 kHz', got {given!r}."
    try:
        frequency = float(value) * (_HERTZ_PER_UNIT[unit] if unit else 1.0)
    except (KeyError, TypeError, ValueError):
        raise InputError(fault) from None
    if not 0 < frequency < math.inf:
        raise InputError(fault)
    return frequency, bool(unit)


def stated_pulse(about: Any, rabi_frequency: Any) -> Pulse | None:
    """From the options of `read_shots`."""
    if about is None:
        if rabi_frequency is not None:
            raise InputError("A Rabi frequency needs the axis of the rotation. Give it too, as in --about x.")
        return None
    if rabi_frequency is None:
        return Pulse(_rotation_axis(about), None, False)
    return Pulse(_rotation_axis(about), *_frequency(rabi_frequency))
