"""From the flags of `design` and `score` to states, layouts and shots."""

import math
from pathlib import Path

from spintomo.app.terminal.options import named
from spintomo.app.terminal.output import registry
from spintomo.design.expected import source_of
from spintomo.design.prediction.counting import check_counting_noise
from spintomo.host.contracts import LayoutGenerator, StateGenerator
from spintomo.io.formats.estimate import load_estimate
from spintomo.io.read.reader import read_layout, read_shots
from spintomo.model.layout import Layout
from spintomo.model.noise import Noise
from spintomo.model.shots import Shots
from spintomo.model.states.source import Source
from spintomo.model.values import number, twice_j
from spintomo.support.errors import InputError
from spintomo.support.limits import MAX_MATRIX_J
from spintomo.support.notes import warning

from .summary import Experiment


def _is_a_file(text: str) -> bool:
    return Path(text).is_file() or (":" not in text and "." in text)


def state_from(flag: str, text: str | None, j: float) -> Source | None:
    """A named state, or the file of an estimate."""
    if text is None:
        return None
    state = load_estimate(text) if _is_a_file(text) else registry().create(StateGenerator, *named(flag, text))
    return source_of(state, twice_j(j) / 2)


def experiment_from(
    j: float, k_max: int | None, shots: int | None, state: object, target_error: float | None, noise: Noise
) -> Experiment:
    j = twice_j(j) / 2
    if j <= MAX_MATRIX_J:
        check_counting_noise(twice_j(j), noise.sigma_n)
    if target_error is not None:
        target_error = number("--target-error", target_error, 1e-12)
    return Experiment(j, k_max, shots, state, noise, target_error)


def radians_from(flag: str, degrees: float, low: float, high: float) -> float:
    if not low <= degrees <= high:
        raise InputError(f"{flag} must be from {low:g} to {high:g} degrees, got {degrees:g}.")
    return math.radians(degrees)


def layout_from(text: str) -> Layout:
    if _is_a_file(text) or Path(text).exists():
        return read_layout(text)
    return registry().create(LayoutGenerator, *named("A layout", text)).make()


def measured_from(text: str, about: str | None, rabi_frequency: str | None) -> tuple[Shots | Layout, list[str]]:
    """The shots if the file has outcomes, and else its axes; and a note if outcomes could not be read."""
    refusals = []
    for pulses in [{}, {"about": about, "rabi_frequency": rabi_frequency}] if _is_a_file(text) else []:
        try:
            shots = read_shots(text, **pulses)  # type: ignore[arg-type]
        except InputError as refusal:
            refusals.append(refusal.note)
        else:
            if shots.is_counted:
                return shots, []
    layout = layout_from(text)
    notes: list[str] = []
    if layout.shots is None:  # as in a file of single shots, which should have had outcomes
        layout = Layout(layout.theta, layout.phi, shots=1)
        if refusals:
            notes.append(warning("no outcomes were read, so only the axes of the shots are used. ") + refusals[0])
    return layout, notes
