"""Verdicts on the trials of a scenario."""

from spintomo import hookimpl
from spintomo.plugin import Check

from .aliasing_onset import AliasingOnset
from .better_layout import BetterLayout
from .calibration import CalibrationHolds
from .claim_coverage import ClaimCoverage
from .claim_error import ClaimError
from .claim_stability import ClaimStability
from .coherent_variance import CoherentVariance
from .completion import Completion
from .coverage import Coverage
from .damping_law import DampingLaw
from .diagnosis import Diagnoses
from .distribution import Distribution
from .exact_recovery import ExactRecovery
from .false_alarms import FalseAlarms
from .identities import Identities
from .inverse_shots import InverseShots
from .lost_symmetry import LostSymmetry
from .low_degrees import LowDegrees
from .matches_truth import MatchesTruth
from .negativity import NegativityCheck
from .no_gross_bias import NoGrossBias, Unbiased
from .noise_floor import NoiseFloor
from .number_law_range import NumberLawRange
from .number_law_sphere import NumberLawSphere
from .ordinary_lab import OrdinaryLab
from .plane_aliasing import PlaneAliasing
from .planned_power import PlannedPower
from .power import Power
from .printed_error import PrintedError
from .ranking import Ranking
from .resolves import Resolves
from .shot_kernel import ShotKernel
from .shot_noise import ShotNoise
from .smaller_error import SmallerError
from .squeezing import SqueezingAgrees
from .squeezing_error import SqueezingError
from .two_stages import TwoStages


@hookimpl
def spintomo_checks() -> list[type[Check]]:
    return [
        AliasingOnset,
        CalibrationHolds,
        ClaimCoverage,
        ClaimError,
        CoherentVariance,
        Completion,
        Coverage,
        DampingLaw,
        Diagnoses,
        Distribution,
        ExactRecovery,
        FalseAlarms,
        OrdinaryLab,
        PlannedPower,
        PrintedError,
        TwoStages,
        BetterLayout,
        ClaimStability,
        Identities,
        InverseShots,
        LostSymmetry,
        LowDegrees,
        MatchesTruth,
        NegativityCheck,
        NoGrossBias,
        NoiseFloor,
        NumberLawRange,
        NumberLawSphere,
        PlaneAliasing,
        Power,
        Ranking,
        Resolves,
        ShotKernel,
        ShotNoise,
        SmallerError,
        SqueezingAgrees,
        SqueezingError,
        Unbiased,
    ]
