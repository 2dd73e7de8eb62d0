"""Finding and reading scenario files."""

import os
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from spintomo.io.encoding import decode
from spintomo.support.errors import InputError, unknown

Scenario = str | os.PathLike[str] | Mapping[str, Any]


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


def plain(value: Any) -> Any:
    """As TOML can hold it. None stands for a key that is left out."""
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple | range):
        return [plain(item) for item in value]
    if hasattr(value, "full"):
        return {"real": value.full().real.tolist(), "imag": value.full().imag.tolist()}
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return value.tolist() if hasattr(value, "tolist") else value


def as_toml(settings: Mapping[str, Any]) -> str:
    import tomli_w

    try:
        return tomli_w.dumps(plain(settings))
    except TypeError as error:
        raise InputError(f"A scenario holds only text, numbers, lists and dicts with text keys: {error}.") from None


@dataclass(frozen=True)
class ScenarioText:
    """``path`` is None for one that was given as a dict."""

    text: str
    tables: dict[str, Any]
    path: Path | None

    @property
    def name(self) -> str:
        return "scenario" if self.path is None else self.path.stem


def read_scenario(scenario: Scenario) -> ScenarioText:
    if isinstance(scenario, Mapping):
        text = as_toml(scenario)
        return ScenarioText(text, tomllib.loads(text), None)
    path = locate(scenario)
    return ScenarioText(*read_toml(path), path)


def read_toml(path: Path) -> tuple[str, dict[str, Any]]:
    """A scenario's text and its tables."""
    try:
        text = decode(path.read_bytes()).replace("\r\n", "\n").replace("\r", "\n")
        return text, tomllib.loads(text)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}. Correct that line.") from None
