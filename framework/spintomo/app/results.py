"""What each job writes to results.json. A field is a key; once released, it keeps its name and meaning."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from spintomo.analysis.calibration.result import CalibratedValue
from spintomo.analysis.quantities.measured import Measured, MeasuredComplex, MeasuredMultipole
from spintomo.analysis.quantities.of_any_estimate import PaperVariances
from spintomo.analysis.quantities.of_one_spin import PhysicalFigure
from spintomo.host.verdict import Finding, Status, Table
from spintomo.model.estimate import Bias, Damping, Hemisphere, Resolution
from spintomo.model.noise import Blur
from spintomo.moments.squeezing import Squeezing

from .reconstruct.axis_table import AxisStatistics
from .versions import versions


@dataclass(frozen=True, eq=False, kw_only=True)
class Results:
    """What every job writes. ``format`` names the job; adding a key needs no new ``format_version``."""

    format: str
    format_version: int = 1
    versions: dict[str, str] = field(default_factory=versions)


# spintomo reconstruct


@dataclass(frozen=True, kw_only=True)
class FactsRecord:
    """The fields of `Estimate` with these names."""

    assumes_symmetric_spin: bool
    contradiction: str | None
    assumed_hemisphere: Hemisphere | None
    resolution: Resolution
    damping: Damping
    bias: Bias
    shots_used: float | None
    ignored_effects: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class ClaimRecord:
    """The fields of `Claim`, with None for an open end of the interval."""

    value: float | None
    error: float | None
    interval: list[float | None] | None
    p_value: float | None
    tail_free_p_value: float | None
    significant: bool
    assumes: tuple[str, ...]
    notes: tuple[str, ...]
    meaning: str


@dataclass(frozen=True, kw_only=True)
class GoodnessRecord:
    p_value: float | None
    chi_squared: float
    dof: int
    tested: str
    rejected: bool


@dataclass(frozen=True, kw_only=True)
class SpinWeightRecord:
    """The chance of so many atoms with this total spin. Blocks that the shots do not reach are left out."""

    atoms: int
    spin: float
    weight: float


@dataclass(frozen=True, kw_only=True)
class NegativityRecord:
    """How many points of the map are significantly negative, of those tested."""

    significant: int
    tested: int
    false_alarm: float
    assumes: tuple[str, ...]


@dataclass(frozen=True, eq=False, kw_only=True)
class ReconstructionResults(Results):
    """None stands for what the shots do not determine, or contradict.

    ``notes`` say why. ``is_impossible`` means that no state gives the shots.
    """

    format: str = "spintomo-reconstruction"
    source: str
    shots: float
    j: float
    claims: dict[str, ClaimRecord]
    false_alarm: float
    is_impossible: bool
    diagnosis: dict[str, ClaimRecord]
    estimator: str
    options: dict[str, Any]
    noise: dict[str, Any]
    k_max: int
    blur: Blur
    facts: FactsRecord
    diagnostics: dict[str, Any]
    notes: list[str]
    determined_degree: int
    plane_normal: np.ndarray | None
    picture: bool
    error_method: str | None
    goodness_of_fit: GoodnessRecord
    bloch_vector: list[float | None]
    mean_spin: dict[str, Measured]
    covariance: dict[str, Measured]
    squeezing: Squeezing | None
    paper_variances: PaperVariances | None
    extreme_coherence: MeasuredComplex | None
    physical: dict[str, PhysicalFigure]
    spin_weights: list[SpinWeightRecord] | None
    negativity: NegativityRecord | None
    axes: list[AxisStatistics]
    multipoles: list[MeasuredMultipole]


# spintomo calibrate


@dataclass(frozen=True, eq=False, kw_only=True)
class CalibrationResults(Results):
    """The fields of `Calibration`. ``covariance`` is in the order of ``values``."""

    format: str = "spintomo-calibration"
    sources: list[str]
    shots: float
    values: dict[str, CalibratedValue]
    covariance: np.ndarray
    noise: dict[str, Any]
    p_value: float | None
    rejected: bool
    warnings: tuple[str, ...]
    notes: tuple[str, ...]


# spintomo run, and spintomo report


@dataclass(frozen=True, eq=False, kw_only=True)
class CheckRecord:
    """``reason`` is that for a skip."""

    name: str
    status: Status
    reason: str
    part: str
    claim: str
    basis: str
    findings: list[Finding]
    tables: list[Table]


@dataclass(frozen=True, kw_only=True)
class TrialCounts:
    done: int
    failed: int
    pending: int


@dataclass(frozen=True, eq=False, kw_only=True)
class CellRecord:
    """The trials of one estimator in one cell: how many have each status, and the means of their figures."""

    part: str
    parameters: dict[str, Any]
    estimator: str
    trials: dict[str, int]
    messages: list[str]
    means: dict[str, float]


@dataclass(frozen=True, eq=False, kw_only=True)
class StudyResults(Results):
    format: str = "spintomo-study"
    scenario: str
    seed: int
    checks: list[CheckRecord]
    trials: TrialCounts
    cells: list[CellRecord]


# spintomo score, and spintomo design


@dataclass(frozen=True, eq=False, kw_only=True)
class PredictionRecord:
    """The fields of `Prediction` with these names."""

    shots: int
    error: float
    floor: float
    bias: np.ndarray
    variance: np.ndarray


@dataclass(frozen=True, eq=False, kw_only=True)
class LayoutRecord:
    """The number of axes, and the fields of `Score` with these names."""

    axes: int
    k_max: int
    determined: int
    determines_every_block: bool | None
    error_scale: float | None
    lower_bound: float
    conditioning: np.ndarray
    aliasing: np.ndarray
    predictions: dict[str, PredictionRecord]


@dataclass(frozen=True, eq=False, kw_only=True)
class ScoreResults(Results):
    format: str = "spintomo-layouts"
    notes: Sequence[str]
    j: float
    layouts: dict[str, LayoutRecord]
    tables: list[Table]


@dataclass(frozen=True, eq=False, kw_only=True)
class DesignResults(ScoreResults):
    """``error_scale`` and the largest ``aliasing`` are those of the designed layout."""

    objective: str
    estimator: str | None
    options: dict[str, Any]
    error_scale: float | None
    aliasing: float
