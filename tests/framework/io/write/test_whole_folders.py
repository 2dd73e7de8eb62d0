"""A results folder is whole or unchanged, and a failed write names its cause."""

import errno
import itertools
import shutil
import sqlite3
from pathlib import Path

import pytest

import spintomo as st
from spintomo.io.write.files import OutputFolder, write_error

NAMES = ("report.html", "results.json", "trials.csv")
REAL_REPLACE = Path.replace


def write(path, job):
    with OutputFolder(path, NAMES) as folder:
        for name in NAMES:
            folder.write_text(name, job)
        if folder.job() != job.split()[0]:
            folder.keep_results_aside()
        folder.commit(job.split()[0])


def contents(path):
    return {str(file.relative_to(path)): file.is_file() and file.read_text() for file in path.rglob("[!.]*")}


def visible(path):
    return {name: (path / name).read_text() for name in NAMES if (path / name).exists()}


def before_each_rename(monkeypatch, action):
    def replace(source, destination):
        action(source)
        return REAL_REPLACE(source, destination)

    monkeypatch.setattr(Path, "replace", replace)


@pytest.mark.parametrize("job", ["first again", "second"])
def test_a_failure_at_any_step_leaves_all_old(tmp_path, monkeypatch, job):
    write(tmp_path, "first")
    for failing_step in itertools.count():
        steps = itertools.count()

        def fail_once(_, steps=steps, failing_step=failing_step):
            if next(steps) == failing_step:
                raise OSError(errno.ENOSPC, "No space left on device")

        before_each_rename(monkeypatch, fail_once)
        try:
            write(tmp_path, job)
            break
        except st.InputError as error:
            assert "Free some space" in str(error)
        assert contents(tmp_path) == dict.fromkeys(NAMES, "first")
    assert failing_step > 2 * len(NAMES) and visible(tmp_path) == dict.fromkeys(NAMES, job)


@pytest.mark.parametrize("job", ["first again", "second"])
def test_a_kill_at_any_step_mixes_nothing_and_loses_nothing(tmp_path, monkeypatch, job):
    """A copy of the folder taken in the middle of the work is what a kill would leave."""
    write(tmp_path / "out", "first")
    remains = []
    with monkeypatch.context() as patch:
        before_each_rename(
            patch, lambda _: remains.append(shutil.copytree(tmp_path / "out", tmp_path / str(len(remains))))
        )
        write(tmp_path / "out", job)
    assert len(remains) > 2 * len(NAMES)
    for path in remains:
        left = visible(path)
        assert len(set(left.values())) <= 1
        assert "results.json" not in left or len(left) == len(NAMES)
        with OutputFolder(path, NAMES) as folder:
            assert folder.job() == "first"
        assert contents(path) == dict.fromkeys(NAMES, "first")


def test_an_error_between_two_files_leaves_all_old(tmp_path):
    write(tmp_path, "first")
    with pytest.raises(KeyboardInterrupt), OutputFolder(tmp_path, NAMES) as folder:
        folder.write_text("results.json", "second")
        raise KeyboardInterrupt
    assert contents(tmp_path) == dict.fromkeys(NAMES, "first")


def test_a_file_open_in_excel_is_named(tmp_path, monkeypatch):
    def refuse_as_windows_does(source):
        if source == tmp_path / "trials.csv":
            error = PermissionError(errno.EACCES, "The process cannot access the file")
            error.winerror = 32
            raise error

    write(tmp_path, "first")
    before_each_rename(monkeypatch, refuse_as_windows_does)
    with pytest.raises(st.InputError, match=r"trials\.csv: .* open in another program, such as Excel\. Close it"):
        write(tmp_path, "first again")
    assert contents(tmp_path) == dict.fromkeys(NAMES, "first")


def test_a_file_that_cannot_be_read_is_not_called_foreign(tmp_path, monkeypatch):
    real_open = Path.open

    def locked_open(path, *arguments, **options):
        if path.name == "trials.csv":
            raise PermissionError(errno.EACCES, "Permission denied")
        return real_open(path, *arguments, **options)

    write(tmp_path, "first")
    monkeypatch.setattr(Path, "open", locked_open)
    with pytest.raises(st.InputError, match=r"trials\.csv: Permission denied.*Excel"):
        write(tmp_path, "first again")


@pytest.mark.parametrize(
    ("command", "out", "cause"),
    [
        ("run", "mine.txt", "mine.txt is a file, not a folder"),
        ("run", "mine.txt/results", "mine.txt is a file, not a folder"),
        ("simulate", "mine.txt/shots.csv", "mine.txt is a file, not a folder"),
        ("run", "x" * 300, "shorter name"),
    ],
)
def test_a_bad_place_is_not_blamed_on_space(cli, scenario, tmp_path, command, out, cause):
    (tmp_path / "mine.txt").write_text("mine")
    result = cli(command, scenario(), "--out", out)
    assert result.status == 2 and cause in result.err and "space" not in result.err


def test_a_read_only_place_is_not_blamed_on_space(tmp_path):
    database = sqlite3.connect(":memory:")
    database.execute("PRAGMA query_only = ON")
    with pytest.raises(sqlite3.OperationalError) as refusal:
        database.execute("CREATE TABLE trials (repeat)")
    database.close()
    for error in (refusal.value, OSError(errno.EROFS, "Read-only file system")):
        assert str(write_error(tmp_path / "new", error)).endswith("Choose a place where you may write.")
