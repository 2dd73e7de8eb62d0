"""A noise as plain data, and back."""

from collections.abc import Callable, Mapping
from typing import Any, ClassVar

from spintomo.model.effects.contract import Effect, Stage
from spintomo.model.noise import LARGEST, Noise
from spintomo.support.errors import InputError
from spintomo.support.options import stored_options


class MissingEffect(Effect):
    """Keeps the stored options, so that the file opens whole and can be saved again."""

    options: dict[str, Any]

    def draw(self, *_: object) -> Any:
        raise InputError(f"The {self.subject()} is not installed. Install the package that offers it.")


def missing_effect(effect_name: str, effect_stage: Stage, options: dict[str, Any]) -> MissingEffect:
    class Missing(MissingEffect):
        name: ClassVar[str] = effect_name
        stage: ClassVar[Stage] = effect_stage

    return Missing(options=options)


MakeEffect = Callable[[str, Mapping[str, Any]], Effect]


def noise_to_json(noise: Noise) -> dict[str, Any]:
    effects = []
    for effect in noise.effects:
        options = effect.options if isinstance(effect, MissingEffect) else stored_options(effect)
        effects.append({"name": effect.name, "stage": effect.stage, "options": options})
    fields = {name: getattr(noise, name) for name in LARGEST}
    stored = {**fields, "errors": dict(noise.errors), "effects": effects}
    if noise.correlations:
        stored["correlations"] = {name: dict(row) for name, row in noise.correlations.items()}
    if noise.rejection:
        stored["rejection"] = noise.rejection
    return stored


def noise_from_json(stored: Mapping[str, Any], make_effect: MakeEffect) -> Noise:
    """An effect that cannot be made any more is kept as it was stored, and named by whoever needs it."""
    effects = []
    for effect in stored.get("effects", ()):
        try:
            effects.append(make_effect(effect["name"], effect["options"]))
        except InputError:
            effects.append(missing_effect(effect["name"], effect["stage"], effect["options"]))
    fields = {name: stored[name] for name in LARGEST}
    return Noise(
        **fields,
        errors=stored.get("errors", {}),
        effects=effects,
        correlations=stored.get("correlations", {}),
        rejection=stored.get("rejection", ""),
    )
