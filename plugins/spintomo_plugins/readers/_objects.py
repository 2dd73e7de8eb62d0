from pathlib import Path

from spintomo.host.reader import Reader


class ObjectReader(Reader):
    """For results that live in Python, and have no file."""

    def accepts(self, path: Path) -> bool:
        return False


def comes_from(package: str, source: object) -> bool:
    """Whether its class, or a base of that, belongs to this package."""
    return any(base.__module__.partition(".")[0] == package for base in type(source).__mro__)
