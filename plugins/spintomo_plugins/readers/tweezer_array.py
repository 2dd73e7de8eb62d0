from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import Field

from spintomo.host.reader import Reader
from spintomo.io.read.containers import names_in_npz, open_container
from spintomo.io.read.hdf5 import outline_of
from spintomo.model.shots import Shots
from spintomo.support.errors import InputError, unknown
from spintomo.support.limits import require_memory
from spintomo.support.wording import counted

_USUAL_NAMES = ("pre_sequence", "post_sequence")  # as QuEra's machines and Amazon Braket name the two images
_BYTES_FOR_A_SITE = 16.0


def _occupation(members: Mapping[str, Any], name: str) -> np.ndarray:
    if name not in members:
        raise InputError(f"{unknown('array', name, members)} Name yours: --reader tweezer-array:before=A,after=B.")
    sites = np.prod(getattr(members[name], "shape", ()), dtype=float)
    require_memory(_BYTES_FOR_A_SITE * sites, f"The array {name!r}", "Split the file.")
    array = np.asarray(members[name])
    if array.ndim not in (2, 3) or not np.isin(array, (0, 1)).all():
        raise InputError(f"The array {name!r} must hold only 0 and 1, as [shot, site] or [axis, shot, site].")
    return array.astype(bool)


class TweezerArray(Reader):
    """The occupation of each site before and after the sequence. Only the sites that were loaded hold atoms."""

    name = "tweezer-array"

    before: str = Field(_USUAL_NAMES[0], description="the array of the sites that were loaded")
    after: str = Field(_USUAL_NAMES[1], description="the array of the sites that are read as 1")

    def _are_among(self, names: Iterable[str]) -> bool:
        return {self.before, self.after} <= set(names)

    def accepts(self, path: Path) -> bool:
        return self._are_among(names_in_npz(path)) or self._are_among(outline_of(path))

    def read(self, path: Any) -> dict[str, Any]:
        if not isinstance(path, Path):
            return self._columns(path)
        with open_container(path) as members:
            return self._columns(members)

    def _columns(self, members: Mapping[str, Any]) -> dict[str, Any]:
        loaded, bright = _occupation(members, self.before), _occupation(members, self.after)
        if loaded.shape != bright.shape:
            raise InputError(f"The two images have the shapes {loaded.shape} and {bright.shape}. Make them agree.")
        notes = [f"Of {counted(loaded.shape[-1], 'site')}, {1 - loaded.mean():.1%} were empty, and hold no atom."]
        appeared = int(np.sum(bright & ~loaded))
        if appeared:
            notes.append(f"{counted(appeared, 'atom')} appeared in an empty site, and were not counted.")
        others = {name: _in_memory(members[name]) for name in members if name not in (self.before, self.after)}
        return others | {"ones": np.sum(loaded & bright, -1), "zeros": np.sum(loaded & ~bright, -1), "notes": notes}

    def example(self, folder: Path) -> tuple[Path, Shots]:
        loaded = [[[1, 1, 1], [1, 0, 1], [1, 1, 1]], [[0, 1, 1], [1, 1, 1], [1, 1, 1]]]
        bright = [[[1, 1, 1], [1, 0, 0], [1, 1, 0]], [[0, 0, 0], [1, 0, 0], [1, 1, 1]]]
        arrays: dict[str, Any] = {self.before: loaded, self.after: bright, "phi": [0.0, 1.0]}
        np.savez(folder / "sites.npz", **arrays)
        shots = Shots(np.pi / 2, [0, 0, 0, 1, 1, 1], [1.5, 1, 1.5, 1, 1.5, 1.5], [1.5, 0, 0.5, -1, -0.5, 1.5])
        return folder / "sites.npz", shots


def _in_memory(member: Any) -> Any:
    """The file is closed before its columns are used."""
    return member.loaded() if hasattr(member, "loaded") else member
