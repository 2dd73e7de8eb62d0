"""What plugins are built from. The built-in ones use nothing but this and `spintomo` itself."""

from .chain.chain import effects_at
from .chain.drawing import draw_readout, draw_settings
from .effects.contract import AtomNumberEffect, AxisEffect, CountEffect, CountMoments, Effect
from .effects.true_axes import TrueAxes
from .host.contracts import Check, Estimator, LayoutGenerator, LinearEstimator, Sampler, StateGenerator
from .host.estimator import ReconstructionRequest, Suitability, Workload
from .host.study import Cell, Study, Trial
from .host.verdict import Finding, Plot, Series, SpherePlot, Table, Verdict
from .likelihood.fit import likelihood_estimate
from .limits import check_matrix, check_rows
from .model.mixture import Mixture
from .model.source import Source
from .options.settings import Degree
from .prediction.counting import miscounted_coefficients
from .prediction.expectation import blurred_truth
from .tomography.fits import least_squares_fit, plane_fit, sphere_fit
from .tomography.linear import LinearFit
from .tomography.sampling import draw_projections, jx_eigenvectors, outcome_probabilities
from .tomography.survey import Survey
from .tomography.wiener import WienerFilter

__all__ = [
    "AtomNumberEffect",
    "AxisEffect",
    "Cell",
    "Check",
    "CountEffect",
    "CountMoments",
    "Degree",
    "Effect",
    "Estimator",
    "Finding",
    "LayoutGenerator",
    "LinearEstimator",
    "LinearFit",
    "Mixture",
    "Plot",
    "ReconstructionRequest",
    "Sampler",
    "Series",
    "Source",
    "SpherePlot",
    "StateGenerator",
    "Study",
    "Suitability",
    "Survey",
    "Table",
    "Trial",
    "TrueAxes",
    "Verdict",
    "WienerFilter",
    "Workload",
    "blurred_truth",
    "check_matrix",
    "check_rows",
    "draw_projections",
    "draw_readout",
    "draw_settings",
    "effects_at",
    "jx_eigenvectors",
    "least_squares_fit",
    "likelihood_estimate",
    "miscounted_coefficients",
    "outcome_probabilities",
    "plane_fit",
    "sphere_fit",
]
