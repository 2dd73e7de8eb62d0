"""The compiled kernels on disk.

numba's own cache notices a change only in a kernel's own file, and runs whatever bytes it finds. This one
keeps each compiled signature in one file, under a seal that covers the machine code and all the sources in the
kernel's folder. A file whose seal does not match is compiled anew and replaced.
"""

import hashlib
import pickle
import uuid
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import serialize
from numba.core.caching import FunctionCache

from . import processor

_SEAL_BYTES = hashlib.sha256().digest_size
_FAULTS = (OSError, AttributeError, TypeError)  # of the disk, or of a numba that calls other private methods
_NAME_DIGITS = 16  # tell a kernel's signatures apart, and keep paths short enough for Windows


def _read_sources(folder: Path) -> str:
    """A digest of the Python files in a folder as they are now."""
    digest = hashlib.sha256()
    for path in sorted(folder.glob("[!.]*.py")):  # editors keep their locks in hidden files
        digest.update(path.name.encode())
        digest.update(path.read_bytes())
    return digest.hexdigest()


@cache
def _imported_sources(folder: Path) -> str:
    """The digest of a folder when its first kernel was imported."""
    return _read_sources(folder)


class _SealedFiles:
    """One kernel's files, with the methods that numba calls. See `KernelCache._index_key` for the ``key``."""

    def __init__(self, cache_folder: Path, kernel_name: str, source_folder: Path) -> None:
        self._cache_folder = cache_folder
        self._kernel_name = kernel_name
        self._source_folder = source_folder
        self._sources = _imported_sources(source_folder)

    def _path(self, key: Any) -> Path:
        variant = hashlib.sha256(repr(key).encode()).hexdigest()[:_NAME_DIGITS]
        return self._cache_folder / f"{self._kernel_name}.{variant}.nbc"

    def _seal(self, key: Any, payload: bytes) -> bytes:
        compiler = (numba.__version__, llvmlite.__version__, np.__version__, numba.config.BOUNDSCHECK)
        origin = repr((self._kernel_name, key, self._sources, compiler))
        return hashlib.sha256(origin.encode() + payload).digest()

    def _sources_have_changed(self) -> bool:
        """If so, this process may hold a mixture of old and new modules, which no seal describes."""
        return _read_sources(self._source_folder) != self._sources

    def load(self, key: Any) -> Any:
        content = self._path(key).read_bytes()
        seal = content[:_SEAL_BYTES]
        payload = content[_SEAL_BYTES:]
        if seal != self._seal(key, payload) or self._sources_have_changed():
            return None
        return pickle.loads(payload)

    def save(self, key: Any, compiled: Any) -> None:
        if self._sources_have_changed():
            return
        payload = serialize.dumps(compiled)
        draft = self._cache_folder / f"{uuid.uuid4().hex}.tmp"
        try:
            draft.write_bytes(self._seal(key, payload) + payload)
            draft.replace(self._path(key))
        finally:
            draft.unlink(missing_ok=True)

    def flush(self) -> None:
        for path in self._cache_folder.glob(f"{self._kernel_name}.*.nbc"):
            path.unlink(missing_ok=True)


class KernelCache(FunctionCache):
    """A cache whose faults cost only the time to compile. numba chooses its folder."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        if not hasattr(self, "_cache_file") or not hasattr(FunctionCache, "_index_key"):
            raise AttributeError("numba no longer has the private names that this cache replaces")
        source = Path(function.__code__.co_filename)
        if not source.is_file():
            raise FileNotFoundError(source)
        self._cache_file = _SealedFiles(Path(self.cache_path), self._impl.filename_base, source.parent)

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        """numba's key holds the signature, and the processor with its features. The width shapes the arrays."""
        return super()._index_key(signature, codegen), processor.WIDTH

    def load_overload(self, signature: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(signature, target_context)
        except _FAULTS:
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(*_FAULTS):
            super().save_overload(signature, compiled)
