"""Writes that are atomic, and that never replace a file which spintomo did not write."""

import hashlib
import itertools
import json
import logging
import os
import secrets
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from spintomo.support.errors import InputError

from .failures import write_error
from .moves import Move, move_together, undo_unfinished_moves

_LEDGER = ".spintomo-files.json"  # the checksums that each of our files may have
_JOB = ".spintomo-job.json"
_LOCK = ".spintomo-lock"
_MARKER = ".spintomo-busy"  # stands in for the lock on a file system that has none
_NEW = ".spintomo-new"  # files that wait for a commit
_REPLACED = ".spintomo-replaced"  # the same job's old files, during a commit
_COPIES = ".spintomo-copies"  # copies on their way aside
_RESULTS = "results.json"

_logger = logging.getLogger(__name__)


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise write_error(path, error) from None


@contextmanager
def _complete_file(path: Path) -> Iterator[IO[bytes]]:
    draft = path.with_name(f".{path.name}.{secrets.token_hex(4)}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        with suppress(OSError):
            draft.unlink()


@contextmanager
def atomic(path: Path) -> Iterator[IO[bytes]]:
    """A binary file that appears at ``path`` only once it is complete."""
    with _writing(path), _complete_file(path) as file:
        yield file


def refuse_foreign(path: Path, is_ours: Callable[[Path], bool]) -> None:
    """Raise unless ``path`` is free or holds a file that ``is_ours`` recognises."""
    with _writing(path):
        if not os.path.lexists(path) or (path.is_file() and is_ours(path)):
            return
        if path.is_dir():
            raise InputError(f"{path} is a folder, and a file is to be written there. Choose another name.")
    raise InputError(
        f"{path} exists, and spintomo did not write it or it has been changed since. It is left alone: "
        "move it away, or choose another place for the output."
    )


def _refuse_open_elsewhere(path: Path) -> None:
    """Windows cannot replace a file that another program holds open."""
    if sys.platform == "win32" and path.is_file():
        with _writing(path):
            path.open("r+b").close()


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _read_table(path: Path) -> dict[str, Any]:
    with suppress(OSError, ValueError, TypeError):
        return dict(json.loads(path.read_bytes()))
    return {}


def _results_first(names: Iterable[str]) -> list[str]:
    return sorted(set(names), key=lambda name: (name != _RESULTS, name))


def has_file_locks(folder: Path) -> bool:
    """Some cluster and network file systems have none."""
    if sys.platform == "win32":
        return True
    import fcntl

    with tempfile.TemporaryFile(dir=folder) as probe:
        try:
            for lock in (fcntl.flock, fcntl.lockf):  # ours, and SQLite's
                lock(probe, fcntl.LOCK_EX | fcntl.LOCK_NB)
                lock(probe, fcntl.LOCK_UN)
        except (OSError, NotImplementedError):
            return False
    return True


class OutputFolder:
    """A folder of results, held by one process at a time, with a ledger of the files written into it.

    Entering it checks that ``names`` may be written, so that a refusal comes before the work. Written
    files appear together: at `commit`, or when the block ends without an error.
    """

    def __init__(self, path: str | os.PathLike[str], names: Iterable[str]) -> None:
        self.path = Path(path)
        self._names = tuple(names)
        self._written: set[str] = set()
        self._retired: list[str] = []
        self._to_move_aside: list[str] = []
        self._to_copy_aside: list[str] = []

    def __enter__(self) -> "OutputFolder":
        self._acquire()
        try:
            self._tidy_up()
            for name in self._names:
                self._check(name)
        except BaseException:
            self._lock.release()
            raise
        return self

    def __exit__(self, error_type: type[BaseException] | None, *_: object) -> None:
        try:
            if error_type is None and self._written:
                self.commit(None if self._to_move_aside else self.job())
        finally:
            with suppress(InputError):  # the next job tries again, and says what is in the way
                self._tidy_up()
            self._lock.release()

    def _acquire(self) -> None:
        from filelock import BaseFileLock, FileLock, SoftFileLock, Timeout

        with _writing(self.path):
            self.path.mkdir(parents=True, exist_ok=True)
            self._lock: BaseFileLock = FileLock(self.path / _LOCK, timeout=0)
            remedy = "Wait for it, or use another folder."
            if not has_file_locks(self.path):
                self._lock = SoftFileLock(self.path / _MARKER, timeout=0)
                remedy += f" If it was killed, delete {self.path / _MARKER}."
            try:
                self._lock.acquire()
            except Timeout:
                raise InputError(f"Another spintomo is working in {self.path}. {remedy}") from None

    def _tidy_up(self) -> None:
        """Undo a commit that did not finish, and remove the drafts."""
        with _writing(self.path):
            undo_unfinished_moves(self.path)
            for scratch in (_NEW, _REPLACED, _COPIES):
                shutil.rmtree(self.path / scratch, ignore_errors=True)
            for name in (*self._names, _LEDGER):
                for leftover in self.path.glob(f".{name}.????????.partial"):
                    leftover.unlink()

    def _ledger(self) -> dict[str, list[str]]:
        return _read_table(self.path / _LEDGER)

    def _check(self, name: str) -> None:
        refuse_foreign(self.path / name, lambda path: _digest(path) in self._ledger().get(name, ()))
        _refuse_open_elsewhere(self.path / name)

    def _existing(self, names: Iterable[str]) -> list[str]:
        """Those of the names that are files in the folder itself."""
        return [name for name in names if Path(name).name == name and (self.path / name).is_file()]

    def job(self) -> str | None:
        """The job whose results these are. It is unknown if release 0.1.0 wrote last, which records none."""
        record = _read_table(self.path / _JOB)
        if record.get("ledger") != self._ledger():
            return None
        return record.get("job")

    def keep_results_aside(self, also_move: Iterable[str] = (), also_copy: Iterable[str] = ()) -> None:
        """Have the next commit put every file of the ledger, and those named, into a new subfolder."""
        self._to_move_aside = self._existing([*self._ledger(), *also_move])
        self._to_copy_aside = self._existing(also_copy)

    def retire(self, prefix: str) -> None:
        """Have the next commit remove those of our unedited files whose names start so."""
        ledger = self._ledger()
        ours = self._existing(name for name in ledger if name.startswith(prefix))
        self._retired = [name for name in ours if _digest(self.path / name) in ledger[name]]

    @contextmanager
    def open(self, name: str) -> Iterator[IO[bytes]]:
        """Write the file ``name``, which appears at the next commit."""
        with _writing(self.path / name), _complete_file(self.path / _NEW / name) as file:
            yield file
        self._written.add(name)

    def write_text(self, name: str, text: str) -> None:
        with self.open(name) as file:
            file.write(text.encode(errors="replace"))

    def write_json(self, name: str, content: Any) -> None:
        self.write_text(name, to_json(content, indent=1) + "\n")

    def commit(self, job: str | None) -> None:
        """Put all that was written in place as the results of ``job``, or change nothing.

        Every old file leaves before a new one arrives. results.json leaves first and arrives last, so
        even after a kill it never stands in a folder that is not whole.
        """
        for name in self._written:
            self._check(name)
        aside = self._free_subfolder() if self._to_move_aside or self._to_copy_aside else None
        self._write_records(job, keep_ledger=aside is None)
        departures = self._moves_of_replaced_files() if aside is None else self._moves_aside(aside)
        arrivals = [(f"{_NEW}/{name}", name) for name in reversed(_results_first(self._written))]
        move_together(self.path, departures + arrivals)
        self._written = set()
        self._retired = []
        self._to_move_aside = []
        self._to_copy_aside = []
        self._tidy_up()
        if aside is not None:
            _logger.warning("%s held the results of another job. They are kept in %s.", self.path, self.path / aside)

    def _free_subfolder(self) -> str:
        names = (f"earlier-{number}" for number in itertools.count(1))
        return next(name for name in names if not os.path.lexists(self.path / name))

    def _write_records(self, job: str | None, keep_ledger: bool) -> None:
        old_ledger = self._ledger() if keep_ledger else {}
        ledger = {name: old_ledger[name] for name in self._existing(old_ledger) if name not in self._retired}
        for name in sorted(self._written):
            ledger[name] = [_digest(self.path / _NEW / name)]
        self.write_json(_LEDGER, ledger)
        self.write_json(_JOB, {"job": job, "ledger": ledger})

    def _moves_of_replaced_files(self) -> list[Move]:
        leaving = self._existing([*self._written, *self._retired])
        return [(name, f"{_REPLACED}/{name}") for name in _results_first(leaving)]

    def _moves_aside(self, subfolder: str) -> list[Move]:
        """The records go too, which makes the subfolder a results folder like any other."""
        leaving = _results_first([*self._to_move_aside, *self._existing(self._written)])
        moves = [(name, f"{subfolder}/{name}") for name in leaving]
        for name in self._to_copy_aside:
            with _writing(self.path / subfolder / name):
                (self.path / _COPIES).mkdir(exist_ok=True)
                shutil.copyfile(self.path / name, self.path / _COPIES / name)
            moves.append((f"{_COPIES}/{name}", f"{subfolder}/{name}"))
        return moves


def to_json(content: Any, indent: int | None = None) -> str:
    """Strict JSON; numpy values become plain ones, and NaN is an error."""
    return json.dumps(content, indent=indent, allow_nan=False, default=lambda value: value.tolist())


def spreadsheet_text(value: object) -> object:
    """A cell's value, with text kept from being taken for a formula."""
    return f"'{value}" if isinstance(value, str) and value.lstrip()[:1] in tuple("=+-@") else value
