"""What plugins are built from. A name is added only when a third party needs it."""

from spintomo.analysis.invariant.cost import seconds_of_invariant_fit
from spintomo.analysis.invariant.fit import invariant_estimate
from spintomo.analysis.likelihood.fit import likelihood_estimate
from spintomo.design.prediction.counting import miscounted_coefficients
from spintomo.design.prediction.expectation import blurred_truth
from spintomo.host.contracts import Check, Estimator, LayoutGenerator, LinearEstimator, Sampler, StateGenerator
from spintomo.host.estimator import ReconstructionRequest, Suitability, Workload
from spintomo.host.reader import Reader
from spintomo.host.study import Cell, Study, Trial
from spintomo.host.verdict import Finding, Plot, Series, SpherePlot, Table, Verdict
from spintomo.host.witness import Witness
from spintomo.model.chain.chain import effects_at
from spintomo.model.chain.drawing import draw_readout, draw_settings
from spintomo.model.chain.stated_errors import miscalibrated
from spintomo.model.effects.contract import AtomNumberEffect, AxisEffect, CountEffect, CountMoments, Effect, Fittable
from spintomo.model.effects.true_axes import TrueAxes
from spintomo.model.states.blocks import Block, BlockState
from spintomo.model.states.local_state import LocalState, on_enough_levels
from spintomo.model.states.mixture import Mixture
from spintomo.model.states.source import Source
from spintomo.model.states.squeezed import squeezed_state
from spintomo.moments.depth import certified_depth
from spintomo.moments.evidence import Evidence
from spintomo.moments.held_out import HeldOutMoments
from spintomo.moments.histograms.distinguishability import Overlap, clearest_overlap
from spintomo.moments.histograms.fidelity import CountedFidelity, counted_fidelity
from spintomo.moments.histograms.planar_wigner import planar_wigner
from spintomo.moments.histograms.smoothed_wigner import SmoothedWigner, smoothed_wigner
from spintomo.moments.localisation import localisation_of
from spintomo.moments.spin_statistics import Spin
from spintomo.moments.statistic import Statistic
from spintomo.moments.symmetry import spin_deficit
from spintomo.support.limits import DENSE_J, MAX_DEFAULT_DEGREE, check_matrix, check_rows
from spintomo.support.options import Degree
from spintomo.tomography.any_state import draw_projections, outcome_probabilities
from spintomo.tomography.fits import least_squares_fit, plane_fit, sphere_fit
from spintomo.tomography.linear import LinearFit
from spintomo.tomography.sampling import jx_eigenvectors, kravchuk_functions
from spintomo.tomography.survey import Survey
from spintomo.tomography.wiener import WienerFilter

__all__ = [
    "DENSE_J",
    "MAX_DEFAULT_DEGREE",
    "AtomNumberEffect",
    "AxisEffect",
    "Block",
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
    "Fittable",
    "HeldOutMoments",
    "LayoutGenerator",
    "LinearEstimator",
    "LinearFit",
    "LocalState",
    "Mixture",
    "Overlap",
    "Plot",
    "Reader",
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
    "squeezed_state",
]
