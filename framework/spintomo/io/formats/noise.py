"""A noise as a TOML file, with the keys of a scenario's table ``noise``."""

import os
import re
import tomllib
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import tomli_w

from spintomo.host.registry import Registry, current
from spintomo.io.encoding import decode
from spintomo.io.write.files import atomic, refuse_foreign
from spintomo.model.correlations import correlated_names
from spintomo.model.effects.contract import Effect
from spintomo.model.noise import LARGEST, Noise, stated_fields
from spintomo.model.values import expect
from spintomo.support.errors import InputError, unknown
from spintomo.support.options import stored_options

from .archive import check_version

VERSION = 2
_VERSION_WITHOUT_A_REJECTION = 1  # a noise that has none is written so that earlier releases read it too
_REJECTION_AS_A_COMMENT = re.compile(r"^# (The fit to .* is rejected .*?)\s*$", re.MULTILINE)  # in version 1
_FIRST_LINE = "# A noise for spintomo. Give it as --noise FILE, or to spintomo.read_noise."
_KEYS = (*LARGEST, "errors", "effects", "correlations", "rejection")


def split_noise_table(table: Any) -> tuple[Noise, list[dict[str, Any]]]:
    """The noise without its effects, and their tables."""
    if not isinstance(table, dict):
        raise InputError(f"noise must be a table, got {table!r}.")
    for key in table.keys() - _KEYS:
        raise InputError("noise: " + unknown("key", key, _KEYS))
    effects = table.get("effects", [])
    if not isinstance(effects, list) or not all(isinstance(effect, dict) for effect in effects):
        raise InputError('noise: effects must be a list of tables, as in [{ name = "misread", up = 0.01 }].')
    plain = Noise(**{key: value for key, value in table.items() if key != "effects"})
    listed = [str(effect.get("name")) for effect in effects]
    for name in correlated_names(plain.correlations):
        effect_name, _, _ = name.rpartition(".")
        if effect_name and effect_name not in listed:
            raise InputError(f"noise: the correlations name {name}, but there is no such effect. Remove them.")
    return plain, effects


def read_noise_table(path: Path) -> dict[str, Any]:
    try:
        text = decode(path.read_bytes())
        table = tomllib.loads(text)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Give the noise.toml of a calibration.") from None
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}. Correct that line.") from None
    if not table:
        raise InputError(f"{path} is empty, and states no noise. Run the calibration again, or leave the file out.")
    version = table.pop("format_version", VERSION)
    check_version(version, VERSION, str(path))
    comment = _REJECTION_AS_A_COMMENT.search(text)
    if comment and version == _VERSION_WITHOUT_A_REJECTION:
        table.setdefault("rejection", comment[1])
    return table


def _effect(table: Mapping[str, Any], registry: Registry) -> Effect:
    if "name" not in table:
        raise InputError(f'An effect needs name = "...", one of: {", ".join(registry.entries(Effect.kind))}.')
    return registry.create(Effect, table["name"], {key: value for key, value in table.items() if key != "name"})


def read_noise(path: str | os.PathLike[str]) -> Noise:
    """Return the `Noise` in the TOML file at ``path``, such as the noise.toml of ``spintomo calibrate``."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must name a TOML file, got {type(path).__name__}.")
    table = read_noise_table(Path(path))
    try:
        plain, effects = split_noise_table(table)
        return replace(plain, effects=[_effect(effect, current()) for effect in effects])
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _without_none(table: Mapping[str, Any]) -> dict[str, Any]:
    """TOML has no None, so such an option is left to its default."""
    kept = {key: value for key, value in table.items() if value is not None}
    return {key: _without_none(value) if isinstance(value, Mapping) else value for key, value in kept.items()}


def _correlations_among_the_effects(noise: Noise) -> dict[str, dict[str, float]]:
    """Without those of an effect that has been taken out of the noise."""
    owners = {"", *(effect.name for effect in noise.effects)}  # a field of the noise has no effect in its name

    def is_present(name: str) -> bool:
        owner, _, _ = name.rpartition(".")
        return owner in owners

    kept = {}
    for name, row in noise.correlations.items():
        partners = {partner: value for partner, value in row.items() if is_present(partner)}
        if is_present(name) and partners:
            kept[name] = partners
    return kept


def noise_as_toml(noise: Noise, comments: tuple[str, ...] = ()) -> str:
    sections = {
        "rejection": str(noise.rejection),
        "errors": dict(noise.errors),
        "effects": [_without_none({"name": effect.name, **stored_options(effect)}) for effect in noise.effects],
        "correlations": _correlations_among_the_effects(noise),
    }
    version = VERSION if noise.rejection else _VERSION_WITHOUT_A_REJECTION
    table: dict[str, Any] = {"format_version": version, **stated_fields(noise)}
    table |= {key: section for key, section in sections.items() if section}
    return "\n".join([_FIRST_LINE, *(f"# {comment}" for comment in comments), tomli_w.dumps(table)])


def _is_ours(path: Path) -> bool:
    with path.open("rb") as file:
        return file.readline(1000).strip() == _FIRST_LINE.encode()


def write_noise(noise: Noise, path: str | os.PathLike[str]) -> None:
    """Write a ``noise``, with its errors and correlations, to ``path`` as TOML. Only a noise file is replaced."""
    text = noise_as_toml(expect("noise", noise, Noise))
    refuse_foreign(Path(path), _is_ours)
    with atomic(Path(path)) as file:
        file.write(text.encode())
