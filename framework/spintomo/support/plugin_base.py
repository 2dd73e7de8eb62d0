"""What all plugins share."""

from abc import ABC
from pathlib import Path
from typing import ClassVar

from .options import Options


class Plugin(Options, ABC):
    """``name`` selects the plugin. Raising ``version`` makes stored trials that used it stale."""

    kind: ClassVar[str]
    name: ClassVar[str]
    version: ClassVar[str] = ""

    @classmethod
    def subject(cls) -> str:
        return f"{cls.kind} {getattr(cls, 'name', cls.__name__)!r}"

    def self_contained(self, folder: Path) -> "Plugin":
        """What a scenario stores and sends to workers: with any file, relative to ``folder``, read in."""
        return self
