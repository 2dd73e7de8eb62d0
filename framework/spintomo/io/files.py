"""Writes that are atomic, and that never replace a file which spintomo did not write."""

import hashlib
import json
import os
import secrets
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from ..errors import InputError

_LEDGER = ".spintomo-files.json"
_LOCK = ".spintomo-lock"


def write_error(path: Path, error: Exception) -> InputError:
    reason = getattr(error, "strerror", None) or error
    return InputError(f"Cannot write {path}: {reason}. Free some space or choose another place, then try again.")


@contextmanager
def atomic(path: Path, before_replacing: Callable[[Path], None] | None = None) -> Iterator[IO[bytes]]:
    """A binary file that appears at ``path`` only once it is complete."""
    draft = path.with_name(f".{path.name}.{secrets.token_hex(4)}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if before_replacing:
            before_replacing(draft)
        draft.replace(path)
    except OSError as error:
        raise write_error(path, error) from None
    finally:
        with suppress(OSError):
            draft.unlink()


def refuse_foreign(path: Path, is_ours: Callable[[Path], bool]) -> None:
    """Raise unless ``path`` is free or holds a file that ``is_ours`` recognises."""
    with suppress(OSError):
        if not os.path.lexists(path) or (path.is_file() and is_ours(path)):
            return
    raise InputError(
        f"{path} exists, and spintomo did not write it or it has been changed since. It is left alone: "
        "move it away, or choose another place for the output."
    )


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


class OutputFolder:
    """A folder of results, held by one process at a time, with a ledger of the files written into it.

    Entering it checks that ``names`` may be written, so that a refusal comes before the work.
    """

    def __init__(self, path: str | os.PathLike[str], names: Iterable[str]) -> None:
        from filelock import FileLock

        self.path, self._names = Path(path), tuple(names)
        self._lock = FileLock(self.path / _LOCK, timeout=0)

    def __enter__(self) -> "OutputFolder":
        from filelock import Timeout

        for name in self._names:
            self._check(name)
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            self._lock.acquire()
        except Timeout:
            raise InputError(
                f"Another spintomo is working in {self.path}. Wait for it, or use another folder."
            ) from None
        except OSError as error:
            raise write_error(self.path, error) from None
        for name in (*self._names, _LEDGER):
            for leftover in self.path.glob(f".{name}.????????.partial"):
                leftover.unlink()
        return self

    def __exit__(self, *_: object) -> None:
        self._lock.release()

    def _ledger(self) -> dict[str, list[str]]:
        with suppress(OSError, ValueError, TypeError):
            return dict(json.loads((self.path / _LEDGER).read_bytes()))
        return {}

    def _check(self, name: str) -> None:
        refuse_foreign(self.path / name, lambda path: _digest(path) in self._ledger().get(name, ()))

    @contextmanager
    def open(self, name: str) -> Iterator[IO[bytes]]:
        """Write the file ``name`` atomically."""
        target = self.path / name

        def record(draft: Path) -> None:
            self._check(name)
            # The old content stays listed, since a crash may come between the ledger and the file.
            digests = [_digest(path) for path in (draft, target) if path.exists()]
            with atomic(self.path / _LEDGER) as ledger:
                ledger.write(json.dumps(self._ledger() | {name: digests}, indent=1).encode())

        with atomic(target, record) as file:
            yield file

    def write_text(self, name: str, text: str) -> None:
        with self.open(name) as file:
            file.write(text.encode(errors="replace"))

    def write_json(self, name: str, content: Any) -> None:
        self.write_text(name, to_json(content, indent=1) + "\n")


def to_json(content: Any, indent: int | None = None) -> str:
    """Strict JSON; numpy values become plain ones, and NaN is an error."""
    return json.dumps(content, indent=indent, allow_nan=False, default=lambda value: value.tolist())


def spreadsheet_text(value: object) -> object:
    """A cell's value, with text kept from being taken for a formula."""
    return f"'{value}" if isinstance(value, str) and value.lstrip()[:1] in tuple("=+-@") else value
