"""The stand-in for a stored effect whose plugin is not at hand."""

from typing import Any, ClassVar

from spintomo.support.errors import InputError

from .contract import Effect, Stage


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
