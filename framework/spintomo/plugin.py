"""What plugins are built from. The built-in ones use nothing but this and `spintomo` itself."""

from .chain.calibration import miscalibrated
from .chain.chain import effects_at
from .chain.drawing import draw_readout, draw_settings
from .effects.contract import AtomNumberEffect, AxisEffect, CountEffect, CountMoments, Effect
from .effects.true_axes import TrueAxes
from .evidence.distinguishability import Overlap, clearest_overlap
from .evidence.evidence import Evidence
from .evidence.fidelity import CountedFidelity, counted_fidelity
from .evidence.planar_wigner import planar_wigner
from .evidence.smoothed_wigner import SmoothedWigner, smoothed_wigner
from .host.contracts import Check, Estimator, LayoutGenerator, LinearEstimator, Sampler, StateGenerator
from .host.estimator import ReconstructionRequest, Suitability, Workload
from .host.study import Cell, Study, Trial
from .host.verdict import Finding, Plot, Series, SpherePlot, Table, Verdict
from .host.witness import Witness
from .invariant.cost import seconds_of_invariant_fit
from .invariant.fit import invariant_estimate
from .likelihood.fit import likelihood_estimate
from .limits import DENSE_J, MAX_DEFAULT_DEGREE, check_matrix, check_rows
from .model.blocks import BlockState
from .model.local_state import LocalState, on_enough_levels
from .model.mixture import Mixture
from .model.source import Source
from .moments.depth import certified_depth
from .moments.held_out import HeldOutMoments, Spin
from .moments.localisation import localisation_of
from .moments.statistic import Statistic
from .moments.symmetry import spin_deficit
from .options.settings import Degree
from .prediction.counting import miscounted_coefficients
from .prediction.expectation import blurred_truth
from .tomography.any_state import draw_projections, outcome_probabilities
from .tomography.fits import least_squares_fit, plane_fit, sphere_fit
from .tomography.linear import LinearFit
from .tomography.sampling import jx_eigenvectors, kravchuk_functions
from .tomography.survey import Survey
from .tomography.wiener import WienerFilter

__all__ = [
    "DENSE_J",
    "MAX_DEFAULT_DEGREE",
    "AtomNumberEffect",
    "AxisEffect",
    "BlockState",
    "Cell",
    "Check",
    "CountEffect",
    "CountMoments",
    "CountedFidelity",
    "Degree",
    "Effect",
    "Estimator",
    "Evidence",
    "Finding",
    "HeldOutMoments",
    "LayoutGenerator",
    "LinearEstimator",
    "LinearFit",
    "LocalState",
    "Mixture",
    "Overlap",
    "Plot",
    "ReconstructionRequest",
    "Sampler",
    "Series",
    "SmoothedWigner",
    "Source",
    "SpherePlot",
    "Spin",
    "StateGenerator",
    "Statistic",
    "Study",
    "Suitability",
    "Survey",
    "Table",
    "Trial",
    "TrueAxes",
    "Verdict",
    "WienerFilter",
    "Witness",
    "Workload",
    "blurred_truth",
    "certified_depth",
    "check_matrix",
    "check_rows",
    "clearest_overlap",
    "counted_fidelity",
    "draw_projections",
    "draw_readout",
    "draw_settings",
    "effects_at",
    "invariant_estimate",
    "jx_eigenvectors",
    "kravchuk_functions",
    "least_squares_fit",
    "likelihood_estimate",
    "localisation_of",
    "miscalibrated",
    "miscounted_coefficients",
    "on_enough_levels",
    "outcome_probabilities",
    "planar_wigner",
    "plane_fit",
    "seconds_of_invariant_fit",
    "smoothed_wigner",
    "sphere_fit",
    "spin_deficit",
]
