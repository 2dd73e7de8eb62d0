"""What reaches a terminal, a redirected file, and a stream that lacks our symbols."""

import io
import os
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

import spintomo as st
import spintomo_plugins
from spintomo.app.main import main
from spintomo.app.terminal.output import print_table
from spintomo.app.terminal.streams import spell_out_missing_symbols

needs_a_terminal = pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs a pseudo-terminal")


def shown_on_a_terminal(arguments, stdout=None):
    screen, terminal = os.openpty()
    streams = {"stdin": terminal, "stdout": stdout or terminal, "stderr": terminal}
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "100"}
    with subprocess.Popen([sys.executable, "-m", "spintomo", *arguments], env=environment, **streams):
        os.close(terminal)
        shown = b""
        with suppress(OSError):  # Linux ends a terminal's output with an error
            while chunk := os.read(screen, 4096):
                shown += chunk
    os.close(screen)
    return shown.decode()


@needs_a_terminal
def test_output_redirected_in_a_terminal_reaches_the_file(cli, tmp_path):
    with (tmp_path / "out.txt").open("w") as file:
        shown = shown_on_a_terminal(["scenarios"], stdout=file)
    assert (tmp_path / "out.txt").read_text() == cli("scenarios", brief=True).out
    assert "quickstart" not in shown


@needs_a_terminal
def test_a_terminal_shows_the_table():
    shown = shown_on_a_terminal(["scenarios"])
    assert "what it shows" in shown and "quickstart" in shown


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_output_redirected_to_a_full_disk():
    command = [sys.executable, "-m", "spintomo", "scenarios"]
    with Path("/dev/full").open("w") as full:
        result = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    assert result.returncode == 2 and "Free some space" in result.stderr and "Traceback" not in result.stderr


def encoded_stream(monkeypatch, name, encoding):
    stream = io.TextIOWrapper(io.BytesIO(), encoding=encoding, write_through=True)
    monkeypatch.setattr(sys, name, stream)
    return stream.buffer


def test_cp1252_output_spells_out_greek_and_keeps_its_columns(monkeypatch):
    written = encoded_stream(monkeypatch, "stdout", "cp1252")
    spell_out_missing_symbols()
    print("χ² = −3 ± √2, Δφ")
    print_table(["θ", "m"], [["90°", "1"]], always_header=True)
    assert written.getvalue().decode("cp1252").splitlines() == ["chi² = -3 ± sqrt2, Deltaphi", "theta  m", "90°    1"]


def test_cp1252_errors_are_readable(monkeypatch):
    written = encoded_stream(monkeypatch, "stderr", "cp1252")
    with pytest.raises(SystemExit):
        main(["run", "θ.toml"])
    assert b"'theta.toml'" in written.getvalue()


def test_every_symbol_in_our_sources_has_a_spelling(monkeypatch):
    folders = [Path(package.__file__).parent for package in (st, spintomo_plugins)]
    sources = [path.read_text(encoding="utf-8") for folder in folders for path in folder.rglob("*.py")]
    symbols = {character for source in sources for character in source if not character.isascii()}
    written = encoded_stream(monkeypatch, "stdout", "cp1252")
    spell_out_missing_symbols()
    print(*symbols)
    spellings = dict(zip(symbols, written.getvalue().decode("cp1252").split(" ")))
    assert spellings["θ"].strip() == "theta"
    assert [symbol for symbol, spelling in spellings.items() if "?" in spelling or "\\" in spelling] == []
