"""Runs the commands of the README and the tutorials, and writes their output into the pages.

    python docs/make_outputs.py [PAGE...]

A text block holds the output of the last command before it. The tests run the same steps, at a smaller size.
"""

import contextlib
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import textwrap
from pathlib import Path

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs/tutorials").glob("*.md"))]
BLOCK = re.compile(r"(?:as `([\w.-]+)`:\n\n)?^```(\w+)\n(.*?)^```", re.M | re.S)


def run_page(page, run_command):
    """Do what the page says in the current folder, and return pairs of a text block's match and its real output.

    ``run_command`` takes the words of a command, and returns its output, or None if it does not run such commands.
    """
    shutil.copytree(ROOT / "docs/example-plugin", "docs/example-plugin")
    namespace, output, found = {"__name__": "example"}, None, []
    for block in BLOCK.finditer(page.read_text(encoding="utf-8")):
        file_name, language, text = block.groups()
        if file_name:
            Path(file_name).write_text(text, encoding="utf-8")
        if language == "python":
            exec(text, namespace)
        elif language == "sh":
            for line in text.replace("\\\n", "").splitlines():
                output = run_command(shlex.split(line))
        elif language == "text" and output is not None:
            found.append((block, output))
    return found


def run_for_real(words):
    if words[0] not in ("spintomo", "asv"):
        return None
    folder = ROOT if words[0] == "asv" else None
    wide = os.environ | {"COLUMNS": "120"}
    output = subprocess.run(words, cwd=folder, env=wide, stdout=subprocess.PIPE, text=True, check=True).stdout
    if words[0] == "asv":  # only its table
        without_progress = re.sub(r"\[.*?··· ", lambda prefix: " " * len(prefix[0]), output)
        table = re.search(r"^ *=====.*=====", without_progress, re.S | re.M)[0]
        return "".join(line.rstrip() + "\n" for line in textwrap.dedent(table).splitlines())
    return output


def refresh(page):
    text = page.read_text(encoding="utf-8")
    folder = tempfile.mkdtemp()
    with contextlib.chdir(folder):
        outputs = run_page(page, run_for_real)
    for block, output in reversed(outputs):
        text = text[: block.start(3)] + output + text[block.end(3) :]
    page.write_text(text, encoding="utf-8")
    print(f"{page.name}: the reports and plots are in {folder}")


if __name__ == "__main__":
    for each in [Path(name).resolve() for name in sys.argv[1:]] or PAGES:
        refresh(each)
