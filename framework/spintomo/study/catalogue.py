"""Finding and reading scenario files."""

import os
import tomllib
from pathlib import Path
from typing import Any

from ..errors import InputError, unknown
from ..io.encoding import decode


def bundled() -> dict[str, Path]:
    """The scenarios that ship with spintomo, by name."""
    package = Path(__file__).parents[1]
    folder = package / "scenarios"
    if not folder.is_dir():  # an editable install leaves them at the top of the checkout
        folder = package.parents[1] / "scenarios"
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def locate(scenario: str | os.PathLike[str]) -> Path:
    """The file of a scenario that is given by path or by bundled name."""
    path = Path(scenario)
    if os.path.isfile(path):  # noqa: PTH113 (Path.is_file raises for a name that is too long)
        return path
    shipped = bundled()
    if str(scenario) in shipped:
        return shipped[str(scenario)]
    raise InputError(f"{unknown('scenario', str(scenario), shipped)} Or give the path of a TOML file.")


def read_toml(path: Path) -> tuple[str, dict[str, Any]]:
    """A scenario's text and its tables."""
    try:
        text = decode(path.read_bytes()).replace("\r\n", "\n").replace("\r", "\n")
        return text, tomllib.loads(text)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}. Correct that line.") from None
