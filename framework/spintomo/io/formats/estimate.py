"""Estimates on disk."""

import math
import os
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import IO, Any

import numpy as np

from spintomo.analysis.symmetry_test import tested_for_symmetry
from spintomo.host.registry import Registry, current
from spintomo.io.write.files import atomic, refuse_foreign
from spintomo.model.chain.storage import noise_from_json, noise_to_json
from spintomo.model.effects.contract import Effect
from spintomo.model.estimate import Estimate
from spintomo.model.noise import Blur
from spintomo.model.states.blocks import Block, BlockState
from spintomo.model.states.local_state import LocalState
from spintomo.model.states.mixture import Mixture
from spintomo.model.states.multipoles import Multipoles
from spintomo.model.values import expect
from spintomo.support.errors import InputError

from .archive import UNREADABLE, holds, read_archive, write_archive
from .estimate_migration import facts_of_version_1

_KIND = "spintomo-estimate"
_VERSION = 2
FACTS = (
    "assumes_symmetric_spin",
    "contradiction",
    "assumed_hemisphere",
    "resolution",
    "damping",
    "bias",
    "shots_used",
    "ignored_effects",
)


def pack_triangle(values: np.ndarray) -> np.ndarray:
    """The entries q <= k, in the order (0,0), (1,0), (1,1), (2,0), ..."""
    return values[np.tri(len(values), dtype=bool)]


def unpack_triangle(packed: np.ndarray) -> np.ndarray:
    size = math.isqrt(2 * packed.size)
    values = np.zeros((size, size), packed.dtype)
    values[np.tri(size, dtype=bool)] = packed
    return values


def dump_estimate(estimate: Estimate, file: IO[bytes]) -> None:
    header = {
        "j": estimate.j,
        "estimator": estimate.estimator,
        "options": dict(estimate.options),
        "noise": noise_to_json(estimate.noise),
        "blur": asdict(estimate.blur),
        "facts": {name: getattr(estimate, name) for name in FACTS},
        "undetermined_share": estimate.undetermined_share,
        "checksum_of_shots": estimate._checksum_of_shots,
        "notes": estimate.notes,
        "diagnostics": dict(estimate.diagnostics),
    }
    if isinstance(estimate.state, LocalState):
        header["direction"] = [estimate.state.theta, estimate.state.phi]
    arrays = {
        "multipoles": pack_triangle(estimate.multipoles.values),
        "factor": None if estimate.state is None else estimate.state.own_factor,
        "determined": estimate.determined,
        "errors": estimate.errors,
    }
    if estimate.blocks is not None:
        header["atoms_of_blocks"] = [block.atoms for block in estimate.blocks.blocks]
        arrays |= {f"block_{index}": block.factor for index, block in enumerate(estimate.blocks.blocks)}
    write_archive(file, _KIND, _VERSION, header, arrays)


def _blocks(header: Mapping[str, Any], arrays: Mapping[str, np.ndarray]) -> BlockState | None:
    if "atoms_of_blocks" not in header:
        return None
    return BlockState(Block(atoms, arrays[f"block_{index}"]) for index, atoms in enumerate(header["atoms_of_blocks"]))


def _state(header: Mapping[str, Any], arrays: Mapping[str, np.ndarray]) -> Mixture | None:
    if "factor" not in arrays:
        return None
    if "direction" in header:
        return LocalState(header["j"], arrays["factor"], *header["direction"])
    return Mixture(arrays["factor"])


def _optional_facts(header: Mapping[str, Any]) -> dict[str, Any]:
    """Release 0.2.0 has no checksum, and keeps the share among the diagnostics."""
    share = header.get("undetermined_share", header["diagnostics"].get("undetermined_share", 1.0))
    checksum = header.get("checksum_of_shots")
    return {"undetermined_share": share, "_checksum_of_shots": None if checksum is None else tuple(checksum)}


def parse_estimate(file: Path | IO[bytes], registry: Registry | None = None) -> Estimate:
    """Its effects are made by ``registry``, or by the installed plugins."""

    def make_effect(name: str, options: Mapping[str, Any]) -> Effect:
        return (registry or current()).create(Effect, name, options)

    header, arrays = read_archive(file, _KIND, _VERSION)
    facts = facts_of_version_1(header) if header["format_version"] == 1 else header["facts"]
    return Estimate(
        Multipoles(unpack_triangle(arrays["multipoles"])),
        header["j"],
        blur=Blur(**header["blur"]),
        state=_state(header, arrays),
        blocks=_blocks(header, arrays),
        determined=arrays.get("determined"),
        errors=arrays.get("errors"),
        notes=header["notes"],
        diagnostics=header["diagnostics"],
        estimator=header["estimator"],
        options=header["options"],
        noise=noise_from_json(header["noise"], make_effect),
        **facts,
        **_optional_facts(header),
    )


def save_estimate(estimate: Estimate, path: str | os.PathLike[str]) -> None:
    """Write an ``estimate`` to ``path`` as an npz file. An existing file is replaced only if it is an estimate too."""
    estimate = expect("estimate", estimate, Estimate)
    refuse_foreign(Path(path), lambda existing: holds(existing, _KIND))
    with atomic(Path(path)) as file:
        dump_estimate(tested_for_symmetry(estimate), file)


def load_estimate(path: str | os.PathLike[str]) -> Estimate:
    """Return the `Estimate` that `save_estimate` or ``spintomo reconstruct`` wrote to ``path``."""
    try:
        return parse_estimate(Path(path))
    except InputError:
        raise
    except UNREADABLE as error:
        reason = getattr(error, "strerror", None) or "it is damaged, or not an estimate"
        raise InputError(f"Cannot load {path}: {reason}. Name a file that save_estimate wrote.") from None
