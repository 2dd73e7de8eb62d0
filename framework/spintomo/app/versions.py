"""The software that made a result."""

import platform
from importlib import metadata

from spintomo import __version__


def versions() -> dict[str, str]:
    libraries = {name: metadata.version(name) for name in ("numpy", "scipy", "numba", "qutip")}
    return {"spintomo": __version__, "python": platform.python_version(), **libraries}
