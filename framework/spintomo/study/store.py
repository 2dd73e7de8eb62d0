"""Finished trials, in one SQLite file.

Each is committed as it arrives, so a crash loses only unfinished work and leaves nothing half-written.
Rows are keyed by the settings and the fingerprint of the code that produced them, and so never go stale.
"""

import json
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from spintomo.io.formats.archive import check_version
from spintomo.io.write.files import has_file_locks, refuse_foreign, to_json, write_error
from spintomo.support.errors import InputError

from .plan import Method, Plan

FILE = "trials.sqlite"
_VERSION = 2  # version 1 has the same tables, with estimates of their version 1 and truths that are not compressed
_APPLICATION = b"SPTM"
_APPLICATION_OFFSET = 68  # bytes; where the header of an SQLite file holds its application_id
_REFUSED = '{"refused": true}'  # in place of the metrics
_SCHEMA = f"""
BEGIN;
PRAGMA application_id = {int.from_bytes(_APPLICATION, "big")};
PRAGMA user_version = {_VERSION};
CREATE TABLE trials (setup TEXT, method TEXT, repeat INTEGER, failure TEXT, metrics TEXT, estimate BLOB,
                     PRIMARY KEY (setup, method, repeat));
CREATE TABLE blobs (name TEXT PRIMARY KEY, content BLOB);
COMMIT;
"""


@dataclass(frozen=True)
class Record:
    """The outcome of one trial: a ``failure`` message, or metrics and an estimate.

    A failure ``is_refusal`` if the estimator said that it cannot use such shots.
    """

    failure: str | None = None
    metrics: dict[str, Any] = field(default_factory=dict)
    estimate: bytes | None = None
    is_refusal: bool = False


class DamagedStoreError(InputError):
    """The file is ours, but SQLite cannot vouch for it."""


def _is_store(path: Path) -> bool:
    """Whether the file is ours, or still empty."""
    with path.open("rb") as file:
        header = file.read(_APPLICATION_OFFSET + len(_APPLICATION))
    return not header or header[_APPLICATION_OFFSET:] == _APPLICATION


class Store:
    """The trials of one output folder, whose lock the caller holds."""

    def __init__(self, folder: Path) -> None:
        self.path = folder / FILE
        refuse_foreign(self.path, _is_store)
        with self._errors():
            if has_file_locks(folder):
                self._db = sqlite3.connect(self.path, isolation_level=None)
            else:
                without_locks = f"{self.path.absolute().as_uri()}?vfs=unix-none"
                self._db = sqlite3.connect(without_locks, isolation_level=None, uri=True)
            try:
                self._prepare()
            except BaseException:
                self._db.close()
                raise

    def _prepare(self) -> None:
        # Exclusive locking lets the write-ahead log work without shared memory, as on NFS.
        self._db.execute("PRAGMA locking_mode = EXCLUSIVE")
        (version,) = self._db.execute("PRAGMA user_version").fetchone()
        if version:
            check_version(version, _VERSION, str(self.path))
        else:  # a new file
            self._db.executescript(_SCHEMA)
        self._db.execute("PRAGMA journal_mode = WAL")
        self._db.execute("PRAGMA synchronous = NORMAL")
        (integrity,) = self._db.execute("PRAGMA quick_check(1)").fetchone()
        if integrity != "ok":
            raise sqlite3.DatabaseError("its integrity check failed")

    def __enter__(self) -> "Store":
        return self

    def __exit__(self, *_: object) -> None:
        self._db.close()

    @contextmanager
    def _errors(self) -> Iterator[None]:
        """Turn the errors of SQLite into ones that say what to do."""
        try:
            yield
        except sqlite3.OperationalError as error:
            raise InputError(f"{write_error(self.path, error)} The finished trials are kept.") from None
        except sqlite3.DatabaseError as error:
            raise DamagedStoreError(f"{self.path} is damaged ({error}). Run the scenario again.") from None

    def _execute(self, query: str, *values: object) -> Any:
        """Run a query, and return its first row or None."""
        with self._errors():
            return self._db.execute(query, values).fetchone()

    def put(self, setup: str, method: str, repeat: int, record: Record) -> None:
        metrics = _REFUSED if record.is_refusal else to_json(record.metrics)
        values = setup, method, repeat, record.failure, metrics, record.estimate
        self._execute("INSERT OR REPLACE INTO trials VALUES (?, ?, ?, ?, ?, ?)", *values)

    def get(self, setup: str, method: str, repeat: int) -> Record | None:
        """A trial without its estimate; None if it has not run."""
        query = "SELECT failure, metrics FROM trials WHERE (setup, method, repeat) = (?, ?, ?)"
        row = self._execute(query, setup, method, repeat)
        if row is None:
            return None
        failure, metrics = row
        if metrics == _REFUSED:
            return Record(failure, is_refusal=True)
        return Record(failure, json.loads(metrics))

    def estimate(self, setup: str, method: str, repeat: int) -> bytes:
        """The stored estimate of a trial that is done."""
        query = "SELECT estimate FROM trials WHERE (setup, method, repeat) = (?, ?, ?)"
        (estimate,) = self._execute(query, setup, method, repeat)
        return estimate

    def count_done(self, setup: str, method: str, repeats: int) -> int:
        """How many of the first ``repeats`` trials have run without failing."""
        query = "SELECT count(*) FROM trials WHERE (setup, method) = (?, ?) AND repeat < ? AND failure IS NULL"
        (count,) = self._execute(query, setup, method, repeats)
        return count

    def count_settled(self, setup: str, method: Method, repeats: int) -> int:
        """Those that are done, and those that the method has refused if it may."""
        done = self.count_done(setup, method.key, repeats)
        if not method.may_refuse:
            return done
        query = "SELECT count(*) FROM trials WHERE (setup, method, metrics) = (?, ?, ?) AND repeat < ?"
        (refused,) = self._execute(query, setup, method.key, _REFUSED, repeats)
        return done + refused

    def put_blob(self, name: str, content: bytes) -> None:
        self._execute("INSERT OR REPLACE INTO blobs VALUES (?, ?)", name, content)

    def has_blob(self, name: str) -> bool:
        return self._execute("SELECT 1 FROM blobs WHERE name = ?", name) is not None

    def blob(self, name: str) -> bytes | None:
        row = self._execute("SELECT content FROM blobs WHERE name = ?", name)
        return None if row is None else row[0]

    def put_plan(self, plan: Plan) -> None:
        self._execute(f"PRAGMA user_version = {_VERSION}")  # an older file now gains rows of this version
        self.put_blob("plan", plan.model_dump_json().encode())

    def plan(self) -> Plan:
        """The scenario that was last run here."""
        content = self.blob("plan")
        if content is None:
            raise InputError(f"{self.path} holds no scenario yet. Start it with spintomo run.")
        return Plan.model_validate_json(content)


def open_for_run(folder: Path) -> Store:
    """The folder's store. A damaged one is set aside, so that its trials run again."""
    try:
        return Store(folder)
    except DamagedStoreError:
        for path in folder.glob(f"{FILE}*"):
            if path.name in (FILE, f"{FILE}-wal", f"{FILE}-journal"):
                path.replace(path.with_name(f"{path.name}.damaged"))
        return Store(folder)


def shots_name(setup: str, repeat: int) -> str:
    return f"shots/{setup}/{repeat}"


def bounds_name(setup: str) -> str:
    return f"bounds/{setup}"


def truth_name(truth_key: str) -> str:
    return f"truth/{truth_key}"
