"""What a calibration fits, as a vector."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from spintomo.host.registry import resolve
from spintomo.model.chain.chain import Chain, cannot_honour, require
from spintomo.model.chain.stated_errors import Setting, with_values
from spintomo.model.effects.contract import Effect, Fittable
from spintomo.model.noise import Noise
from spintomo.support.errors import InputError

CONSUMER = "A calibration"
TECHNICAL = "technical noise"
_FITTABLE_FIELDS = {
    "sigma_n": Fittable(("sigma_n",), "pulse areas of 0 and π", rms=True),
    "sigma_omega": Fittable(("sigma_omega",), "pulse areas near π/2, at several atom numbers", rms=True),
    "sigma_phi": Fittable(("sigma_phi",), "a reference on the equator, and give its direction", rms=True),
}
_OF_THE_PULSE = Fittable(
    (TECHNICAL,),
    "atom numbers that differ by a factor of three or more. Any such noise now counts as projection noise, which "
    "errs toward more squeezing",
)


@dataclass(frozen=True)
class Unknown:
    """One element of the vector. Without a ``setting`` it is the technical noise, which no later shot is freed of."""

    name: str
    setting: Setting | None
    rules: Fittable


@dataclass(frozen=True, eq=False)
class Unknowns:
    """``noise`` holds the stated values, and the start of the others. ``groups`` index those that go together."""

    noise: Noise
    each: list[Unknown]
    groups: list[list[int]]

    @classmethod
    def of(cls, wanted: Sequence[str | Effect], stated: Noise) -> "Unknowns":
        noise, fittables = _with_the_wanted(wanted, stated)
        each: list[Unknown] = []
        groups = []
        for rules, effect_index in fittables:
            settings = [Setting(option, effect_index) for option in rules.options]
            groups.append(list(range(len(each), len(each) + len(settings))))
            each += [Unknown(setting.name_in(noise), setting, rules) for setting in settings]
        if "sigma_omega" not in wanted:
            groups.append([len(each)])
            each.append(Unknown(TECHNICAL, None, _OF_THE_PULSE))
        return cls(noise, each, groups)

    def start(self) -> np.ndarray:
        values = [0.0 if each.setting is None else each.setting.value_in(self.noise) for each in self.each]
        return self._squared_where_rms(np.array(values))

    def ranges(self) -> tuple[np.ndarray, np.ndarray]:
        """The technical noise may be negative, since a bound at its usual value of zero would bias the gain."""
        ends = [(-np.inf, np.inf) if each.setting is None else each.setting.range_in(self.noise) for each in self.each]
        low, high = np.transpose(ends)
        return np.where(self.is_rms, 0.0, low), self._squared_where_rms(high)

    @property
    def is_rms(self) -> np.ndarray:
        return np.array([each.rules.rms for each in self.each])

    def _squared_where_rms(self, values: np.ndarray) -> np.ndarray:
        return np.where(self.is_rms, values**2, values)

    def noise_at(self, vector: np.ndarray) -> tuple[Noise, float]:
        """The noise, and the technical noise."""
        values = {}
        technical = 0.0
        for each, value in zip(self.each, vector):
            if each.setting is None:
                technical = float(value)
            else:
                values[each.setting] = math.sqrt(max(value, 0)) if each.rules.rms else value
        return with_values(self.noise, values), technical


def _open_options(effect: Effect) -> list[Fittable]:
    """Without those that the user has stated."""
    declared = effect.fittable
    if declared is None:
        declared = tuple(Fittable((name,)) for name, value in effect if isinstance(value, float))
    if not declared:
        raise cannot_honour(CONSUMER, effect, "it has nothing to fit", "spintomo.diagnose finds drifts and bad shots.")
    found = []
    for rules in declared:
        is_required = {name: type(effect).model_fields[name].is_required() for name in rules.options}
        options = tuple(name for name in rules.options if is_required[name] or name not in effect.model_fields_set)
        if options:
            found.append(replace(rules, options=options))
    if not found:
        raise InputError(f"Every option of the {effect.subject()} is stated. Leave out those that are to be fitted.")
    return found


def _with_the_wanted(wanted: Sequence[str | Effect], stated: Noise) -> tuple[Noise, list[tuple[Fittable, int | None]]]:
    """The noise with the wanted effects added, and what to fit of it with the index of its effect."""
    if isinstance(wanted, str) or not isinstance(wanted, Sequence) or not wanted:
        raise InputError(f'effects must list what to fit, as in ["detector"], got {wanted!r}.')
    effects = list(stated.effects)
    taken = [effect.name for effect in effects] + [name for name in _FITTABLE_FIELDS if getattr(stated, name)]
    fittables: list[tuple[Fittable, int | None]] = []
    for item in wanted:
        name = item.name if isinstance(item, Effect) else item
        if name in taken:
            raise InputError(f"{name} is named twice, or is both stated and to be fitted. Leave one out.")
        taken.append(name)
        if isinstance(item, str) and item in _FITTABLE_FIELDS:
            fittables.append((_FITTABLE_FIELDS[item], None))
            continue
        effect = resolve(Effect, item, {})
        if effect.stage == "atom-number":
            raise cannot_honour(CONSUMER, effect, "the fit assumes nothing of how the atom number varies")
        fittables += [(rules, len(effects)) for rules in _open_options(effect)]
        effects.append(effect)
    noise = replace(stated, effects=effects)
    chain = Chain.of(noise)
    require(chain.axis, "response", CONSUMER, takes_sigma_theta=True)
    require((*chain.atoms, *chain.counts), "moments", CONSUMER)
    return noise, fittables
