"""A layout as the control software needs it: pulses, their durations, and one row for each shot."""

from typing import Literal

import numpy as np

from spintomo.host.verdict import Table
from spintomo.io.read.pulse import Pulse, stated_pulse
from spintomo.model.layout import Layout
from spintomo.support.errors import InputError
from spintomo.support.notes import argument

MOST_SHOTS_OF_A_SEQUENCE = 1_000_000
_MICROSECONDS = 1e6
_DECIMALS = 3  # of a degree; further ones come from angles that were typed with few digits
_HEADINGS = {
    "theta_deg": "θ (°)",
    "phi_deg": "φ (°)",
    "pulse_deg": "pulse (°)",
    "pulse_phase_deg": "its phase (°)",
    "pulse_us": "duration (µs)",
}


def pulse_of(about: str | None, rabi_frequency: str | None) -> Pulse | None:
    if about is not None and about.strip().lower().lstrip("+-") == "z":
        raise InputError("A turn about z does not change Jz. For a scan of the equator, give --plane xy --about phase.")
    pulse = stated_pulse(about, rabi_frequency)
    if pulse is not None and pulse.frequency is not None and not pulse.has_unit:
        raise InputError(argument("rabi_frequency") + " needs a unit here, as in 12.5kHz.")
    return pulse


def plane_of(pulse: Pulse | None, plane: str | None) -> str | None:
    """The one to which these pulses confine the axes."""
    if pulse is None or pulse.about is None:
        return plane
    planes: dict[tuple[float, ...], Literal["yz", "xz"]] = {(1, 0, 0): "yz", (0, 1, 0): "xz"}
    swept = planes.get(tuple(np.abs(pulse.about)))
    if swept is None:
        raise InputError("A design takes " + argument("about") + " x, y, -x, -y or phase.")
    if plane not in (None, swept):
        raise InputError(f"These pulses reach the plane {swept}, and not {plane}. Leave out " + argument("plane") + ".")
    return swept


def _settings(layout: Layout, pulse: Pulse | None) -> dict[str, np.ndarray]:
    """A negative pulse turns the other way, so its phase is shifted by 180°."""
    columns = {"theta_deg": np.degrees(layout.theta), "phi_deg": np.degrees(layout.phi)}
    if pulse is not None and pulse.about is None:
        columns |= {"pulse_deg": columns["theta_deg"], "pulse_phase_deg": (columns["phi_deg"] - 90) % 360}
    elif pulse is not None and pulse.about is not None:
        after_a_quarter_turn = pulse.measured_axes(np.array([np.pi / 2]), None)[0]
        columns["pulse_deg"] = np.degrees(np.arctan2(layout.vectors @ after_a_quarter_turn, layout.vectors[:, 2]))
    columns = {name: column.round(_DECIMALS) + 0.0 for name, column in columns.items()}
    if pulse is not None and pulse.frequency is not None:
        columns["pulse_us"] = _MICROSECONDS * np.abs(columns["pulse_deg"]) / (360 * pulse.frequency)
    return columns


def settings_table(layout: Layout, pulse: Pulse | None) -> Table:
    """Of the axes that get shots; without a budget, of all with their weights."""
    columns = _settings(layout, pulse)
    columns["phi_deg"] = np.where(columns["theta_deg"] % 180 == 0, 0.0, columns["phi_deg"])  # a pole has no azimuth
    amounts = layout.weight if layout.shots is None else layout.shots
    assert amounts is not None
    header = [*(_HEADINGS[name] for name in columns), "weight" if layout.shots is None else "shots"]
    order = np.lexsort((columns["theta_deg"], columns["phi_deg"]))
    rows = []
    for axis in order[amounts[order] > 0]:
        amount = f"{amounts[axis]:.4g}" if layout.shots is None else f"{amounts[axis]:,}"
        rows.append([*(f"{round(column[axis], 2) + 0.0:g}" for column in columns.values()), amount])
    return Table("Settings", header, rows)


def sequence_csv(layout: Layout, pulse: Pulse | None) -> str:
    """The shots of each axis are spread evenly over the run, so that a drift acts on all alike.

    The column ``time`` counts the shots, which tells `reconstruct` their order.
    """
    counts = layout.allocate()
    axis = np.repeat(np.arange(counts.size), counts)
    place_in_the_run = np.concatenate([(np.arange(count) + 0.5) / count for count in counts if count])
    columns = _settings(layout, pulse)
    settings = [",".join(f"{value:.10g}" for value in row) for row in zip(*columns.values())]
    in_order = axis[np.argsort(place_in_the_run, kind="stable")]
    lines = [f"{number},{settings[each]}" for number, each in enumerate(in_order, start=1)]
    return "\n".join([",".join(["time", *columns]), *lines]) + "\n"
