"""The report on a calibration."""

from collections.abc import Iterator, Sequence

from spintomo.analysis.calibration.result import Calibration, table_of, verdict_of
from spintomo.app.inspect.page import reading_section
from spintomo.app.pages.page import Block, Heading, Notes, Page, Text, Warnings, guarded
from spintomo.app.pages.pictures import plots_picture
from spintomo.host.verdict import Table
from spintomo.model.shots import Shots
from spintomo.support.wording import listed

_NOTABLE_CORRELATION = 0.5


def _plots_section(calibration: Calibration) -> Iterator[Block]:
    yield Heading("The reference shots and the fit")
    caption = (
        "Points are measured and solid lines fitted. The variances are around the fitted mean at each atom number."
    )
    yield plots_picture(calibration.plots, caption)


def _correlations_section(calibration: Calibration) -> Iterator[Block]:
    rows = []
    for name, partners in calibration.noise.correlations.items():
        rows += [
            [name, other, f"{value:.6f}"] for other, value in partners.items() if abs(value) > _NOTABLE_CORRELATION
        ]
    if rows:
        yield Heading("Correlated errors")
        yield Table("The strong ones; noise.toml has them all", ["option", "option", "correlation"], rows)


def calibration_page(sources: Sequence[str], runs: Sequence[Shots], calibration: Calibration) -> Page:
    page = Page("Calibration")
    page.add(Warnings(calibration.warnings))
    page.add(Text(f"{verdict_of(calibration)} They are of a coherent state, from {listed(sources)}."))
    page.add(table_of(calibration))
    page.add(Notes(calibration.notes))
    page.add(*guarded(_plots_section(calibration)))
    page.add(*guarded(_correlations_section(calibration)))
    for source, shots in zip(sources, runs):
        page.add(reading_section(shots, f"How {source} was read"))
    return page
