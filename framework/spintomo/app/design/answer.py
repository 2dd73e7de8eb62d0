"""What a design answers, in words, tables and one plot: the settings, what they will give, and what limits that."""

from dataclasses import dataclass

import numpy as np

from spintomo.design.budget import ANGLE, MEAN_SPIN_ERROR
from spintomo.design.fidelity_error import predict_fidelity
from spintomo.design.optimise import Basis, Design
from spintomo.design.outlook import Outlook
from spintomo.design.request import ClaimGoal
from spintomo.host.registry import resolve
from spintomo.host.roles import BoundsAQuantity, HasItsOwnWords
from spintomo.host.verdict import Plot, Series, Table
from spintomo.host.witness import Witness
from spintomo.io.read.pulse import Pulse
from spintomo.moments.claim import ENTANGLED
from spintomo.moments.histograms.projector_weights import MIXED_SHARE
from spintomo.support.wording import counted

from .sequence import settings_table

_FACTORS_OF_THE_SHOTS = np.geomspace(0.1, 30, 60)
_FACTORS_FOR_A_CLAIM = np.geomspace(0.3, 2.5, 60)
_ROUNDING = 1e-6
_ERROR_OF = "error of "
_IN_WORDS = {
    ANGLE: "the uncertainty of the angle",
    MEAN_SPIN_ERROR: "the error of the mean spin",
    "sigma_n": "the detection noise",
    "sigma_omega": "the pointing noise",
    "sigma_phi": "the azimuth noise",
    "phase_noise": "the phase noise",
    "sigma_atoms": "the fluctuation of the atom number",
}


@dataclass(frozen=True, eq=False)
class Answer:
    """``limits`` is a sentence on the largest item of the ``budget``, and on the floor."""

    headline: str
    settings: Table
    budget: Table | None = None
    limits: str = ""
    plot: Plot | None = None


def _amount(outlook: Outlook, value: float) -> str:
    if outlook.answer == "shots":
        return counted(value, "shot")
    if value < _ROUNDING:
        return "0"
    return f"{value:#.2g} dB" if outlook.answer == "error of the squeezing" else f"{value:#.2g}"


def _in_words(name: str) -> str:
    if name.startswith(_ERROR_OF) and name not in _IN_WORDS:
        return f"the uncertainty of {_in_words(name.removeprefix(_ERROR_OF))}"
    return _IN_WORDS.get(name, name)


def _goal_in_words(goal: ClaimGoal) -> str:
    if goal.name == ENTANGLED:
        return "entanglement" if goal.at_least is None else str(goal)
    witness = resolve(Witness, goal.claim, {})
    if goal.at_least is not None and isinstance(witness, BoundsAQuantity):
        quantity = "an entanglement depth" if witness.quantity == "depth" else f"a {witness.quantity}"
        return f"{quantity} of at least {goal.at_least:g}"
    return witness._wording.subject if goal.at_least is None and isinstance(witness, HasItsOwnWords) else str(goal)


def _headline(design: Design, basis: Basis, outlook: Outlook | None) -> str:
    shots, goal = design.layout.shots, basis.request.goal
    if shots is None:
        return f"{counted(len(design.layout), 'axis', 'axes')} for the objective {basis.objective}."
    kind = "further shot" if design.complete.allocate().sum() > shots.sum() else "shot"
    plan = f"{counted(shots.sum(), kind)} on {counted(len(shots[shots > 0]), 'axis', 'axes')}"
    if outlook is None:
        return f"{plan}, for the objective {basis.objective}."
    if goal is not None and outlook.power == 1:
        return f"{plan} certify {_goal_in_words(goal)} in every simulated run."
    if goal is not None:
        return f"{plan} certify {_goal_in_words(goal)} with a probability of {outlook.power:.0%}."
    error = _amount(outlook, outlook.value)
    if outlook.answer == "Wigner error":
        return f"{plan}. The Wigner function will have a relative error of {error}."
    if outlook.answer == "error of the squeezing":
        return f"{plan}. The squeezing will have a standard error of {error}."
    mixed = predict_fidelity(design.complete, basis.request.state, basis.request.noise, MIXED_SHARE)
    return (
        f"{plan}. The fidelity will have a standard error of {error}, "
        f"and of {mixed.error:.2g} if {MIXED_SHARE:.0%} of the state is maximally mixed."
    )


def _budget_table(outlook: Outlook, power: float | None) -> Table | None:
    if not outlook.budget:
        return None
    cheapest_first = sorted(outlook.budget.items(), key=lambda item: item[1])
    rows = [["as designed", _amount(outlook, outlook.value)]]
    rows += [[f"without {_in_words(name)}", _amount(outlook, value)] for name, value in cheapest_first]
    column = f"for a probability of {power:.0%}" if outlook.answer == "shots" else outlook.answer
    return Table("What each imperfection costs", ["case", column], rows)


def _limits(outlook: Outlook, basis: Basis) -> str:
    sentences = []
    if outlook.budget and min(outlook.budget.values()) < outlook.value:
        costliest = min(outlook.budget, key=lambda name: outlook.budget[name])
        without = _amount(outlook, outlook.budget[costliest])
        result = f"{without} would do" if outlook.answer == "shots" else f"the error would be {without}"
        sentences.append(f"What hurts most is {_in_words(costliest)}: without it, {result}.")
    if outlook.floor is not None and basis.request.goal is not None:
        sentences.append(
            f"For this state and infinitely many shots, the {basis.request.goal.name} would reach {outlook.floor:.3g}."
        )
    elif outlook.floor:
        sentences.append(f"With infinitely many shots, the error would still be {_amount(outlook, outlook.floor)}.")
    return " ".join(sentences)


def _power_plot(outlook: Outlook, shots: int) -> Plot:
    curve = outlook.power_curve
    assert curve is not None
    tried, successes, runs = np.transpose(curve.batches)
    shares = successes / runs
    errors = np.sqrt((successes + 1) * (runs - successes + 1) / (runs + 2) ** 3)
    series = [
        Series("fitted", shots * _FACTORS_FOR_A_CLAIM, curve.power_at(shots * _FACTORS_FOR_A_CLAIM)),
        Series("simulated runs", tried, shares, errors, style="data"),
        Series("this design", [shots], [outlook.power or 0.0], style="points"),
    ]
    return Plot(
        "The probability of the claim", "new shots", "share of the runs that succeed", series, y_range=(0, 1.02)
    )


def _error_plot(outlook: Outlook, shots: int) -> Plot:
    all_shots = shots * _FACTORS_OF_THE_SHOTS
    series = [
        Series("on these axes", all_shots, outlook.error_with(_FACTORS_OF_THE_SHOTS)),
        Series("this design", [shots], [outlook.value], style="points"),
    ]
    if outlook.floor:
        series.append(Series("floor", all_shots[[0, -1]], [outlook.floor] * 2, style="dashed"))
    unit = " (dB)" if outlook.answer == "error of the squeezing" else ""
    y_range = (0.0, float(outlook.error_with(_FACTORS_OF_THE_SHOTS[0])) or 1.0)
    return Plot(f"The {outlook.answer}", "shots in all", outlook.answer + unit, series, log="x", y_range=y_range)


def answer_of(design: Design, pulse: Pulse | None) -> Answer:
    basis, outlook = design._basis, design._outlook
    assert basis is not None
    headline, settings = _headline(design, basis, outlook), settings_table(design.layout, pulse)
    if outlook is None:
        return Answer(headline, settings)
    goal = basis.request.goal
    if goal is None:
        plot = _error_plot(outlook, int(design.complete.allocate().sum()))
    else:
        plot = _power_plot(outlook, int(design.layout.allocate().sum()))
    budget = _budget_table(outlook, None if goal is None else goal.power)
    return Answer(headline, settings, budget, _limits(outlook, basis), plot)
