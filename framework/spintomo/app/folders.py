"""Whose results a folder holds, so that those of another job are kept aside and never replaced."""

import dataclasses
import hashlib
import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from pydantic import BaseModel

from spintomo.io.write.files import OutputFolder
from spintomo.model.states.local_state import LocalState
from spintomo.study.catalogue import ScenarioText
from spintomo.study.plan import Plan
from spintomo.study.store import FILE, DamagedStoreError, Store
from spintomo.support.errors import InputError, unknown
from spintomo.support.limits import MAX_MATRIX_J

from .results import STUDY_FORMAT

if TYPE_CHECKING:
    from .pages.page import Page

_FIGURE_FORMATS = ("pdf", "svg", "png")


def _as_plain_data(value: Any) -> Any:
    """One step from a job's input toward JSON. What has no known content counts by its repr."""
    if isinstance(value, np.ndarray):
        return [value.shape, str(value.dtype), hashlib.sha256(value.tobytes()).hexdigest()]
    if isinstance(value, BaseModel):
        return [type(value).__qualname__, dict(value)]
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, LocalState) and value.two_j > 2 * MAX_MATRIX_J and value.amplitudes.shape[1] > 1:
        return [value.two_j, value.amplitudes, value.theta, value.phi]  # it is too large to list on all its levels
    if dataclasses.is_dataclass(value):
        return {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    return repr(value)


def job_identity(*inputs: Any) -> str:
    """A checksum that two jobs share only if they were given the same."""
    text = json.dumps(inputs, default=_as_plain_data, sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()


def _store_files(folder: Path) -> list[str]:
    """The store of trials with SQLite's files beside it, unless it is somebody else's."""
    if not (folder / FILE).is_file():
        return []
    try:
        with Store(folder):  # closing it folds in the log that a killed run leaves
            pass
    except DamagedStoreError:
        pass
    except InputError:
        return []
    names = [FILE, f"{FILE}-wal", f"{FILE}-journal", f"{FILE}.damaged"]
    return [name for name in names if (folder / name).is_file()]


def _stored_scenario_text(folder: Path) -> str | None:
    if not (folder / FILE).is_file():
        return None
    try:
        with Store(folder) as store:
            return store.plan().text
    except InputError:
        return None


def shows_other_kind_than_a_study(folder: Path) -> bool:
    """Release 0.1.0 let other jobs write over a study's report, and left its trials beside theirs."""
    try:
        return bool(json.loads((folder / "results.json").read_bytes())["format"] != STUDY_FORMAT)
    except (OSError, ValueError, KeyError, TypeError):
        return False


@contextmanager
def job_folder(out: Path, names: Sequence[str], job: str) -> Iterator[OutputFolder]:
    """The folder of a job that writes all at its end. Another job's results stay in place until then."""
    with OutputFolder(out, names) as folder:
        yield folder
        if folder.job() != job:
            folder.keep_results_aside(also_move=_store_files(folder.path))
        folder.commit(job)


def check_figure_format(figures: object) -> None:
    if figures is not None and figures not in _FIGURE_FORMATS:
        raise InputError(unknown("format for figures", figures, _FIGURE_FORMATS))


def write_page(folder: OutputFolder, page: "Page", figures: str | None) -> None:
    """The report, and in the format ``figures`` each of its panels with its numbers. Older figures go."""
    from .pages.export import FIGURE_PREFIX, exported_figures

    folder.write_text("report.html", page.render())
    folder.retire(FIGURE_PREFIX)
    if figures is None:
        return
    for name, content in exported_figures(page, figures):
        with folder.open(name) as file:
            file.write(content)


def claim_for_scenario(folder: OutputFolder, scenario: ScenarioText, plan: Plan) -> None:
    """Keep another job's results aside before the first trial is stored.

    A scenario is the same job if its text is the same, or its file, however edited, with the same changes. The trials
    of another one are copied aside rather than moved, since this one may have grown out of it.
    """
    changes = plan.text.removeprefix(scenario.text)
    job = job_identity("run", plan.text if scenario.path is None else str(scenario.path.resolve()) + changes)
    claim_for_trials(folder, job, plan.text)


def claim_for_trials(folder: OutputFolder, job: str, scenario_text: str | None = None) -> None:
    """Results stay in place if they are this job's, or those of a study with this text."""
    if folder.job() == job:
        return
    is_the_same_study = scenario_text is not None and _stored_scenario_text(folder.path) == scenario_text
    if not is_the_same_study or shows_other_kind_than_a_study(folder.path):
        folder.keep_results_aside(also_copy=_store_files(folder.path))
    folder.commit(job)
