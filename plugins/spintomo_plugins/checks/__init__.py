"""Verdicts on the trials of a scenario."""

from spintomo import hookimpl
from spintomo.plugin import Check

from .matches_truth import MatchesTruth
from .squeezing import SqueezingAgrees


@hookimpl
def spintomo_checks() -> list[type[Check]]:
    return [MatchesTruth, SqueezingAgrees]
