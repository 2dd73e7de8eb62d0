"""Calibrating from reference shots into a results folder."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from spintomo.analysis.calibration.calibrate import calibrate
from spintomo.analysis.calibration.result import Calibration
from spintomo.app.folders import check_figure_format, job_folder, job_identity, write_page
from spintomo.app.results import fields_of, results_json
from spintomo.io.formats.noise import noise_as_toml
from spintomo.model.chain.storage import noise_to_json
from spintomo.model.effects.contract import Effect
from spintomo.model.noise import Noise
from spintomo.model.shots import Shots

NOISE_FILE = "noise.toml"
_FILES = ("report.html", "results.json", NOISE_FILE)


def _results(sources: Sequence[str], calibration: Calibration) -> dict[str, Any]:
    """The covariance is in the order of the values."""
    own = fields_of(calibration, "shots", "values", "covariance", "p_value", "rejected", "warnings", "notes")
    return results_json("spintomo-calibration", {"sources": sources, "noise": noise_to_json(calibration.noise), **own})


def calibrate_into(
    out: Path,
    sources: Sequence[str],
    runs: Sequence[Shots],
    effects: Sequence[str | Effect],
    noise: Noise,
    direction: tuple[float, float] | None,
    known_atoms: Sequence[float] | None,
    figures: str | None = None,
) -> Calibration:
    """Fit, and write the report, results.json and noise.toml."""
    check_figure_format(figures)
    identity = job_identity("calibrate", sources, runs, effects, noise, direction, known_atoms)
    with job_folder(out, _FILES, identity) as folder:
        calibration = calibrate(runs, effects, noise=noise, direction=direction, known_atoms=known_atoms)

        from .page import calibration_page

        comments = tuple(warning for warning in calibration.warnings if warning != calibration.noise.rejection)
        folder.write_text(NOISE_FILE, noise_as_toml(calibration.noise, comments))
        folder.write_json("results.json", _results(sources, calibration))
        write_page(folder, calibration_page(sources, runs, calibration), figures)
    return calibration
