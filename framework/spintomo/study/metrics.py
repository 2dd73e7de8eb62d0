"""What every trial records about its estimate."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Metric:
    """``heading`` is for a table, and ``label`` for an axis. If it ``spans_decades``, that may be logarithmic."""

    heading: str
    label: str
    spans_decades: bool = False


WIGNER_ERROR = "wigner_error"
EVEN_ERROR = "even_wigner_error"
SECONDS = "estimate_seconds"

# In the order of the columns of trials.csv.
METRICS = {
    "k_max": Metric("k_max", "highest degree k_max"),
    WIGNER_ERROR: Metric("Wigner error", "relative error of the Wigner function", spans_decades=True),
    "multipole_error": Metric("error through k_max", "relative error through k_max", spans_decades=True),
    "smallest_eigenvalue": Metric("smallest eigenvalue", "smallest eigenvalue"),
    "fidelity": Metric("fidelity", "fidelity"),
    "purity": Metric("purity", "purity"),
    SECONDS: Metric("seconds", "seconds for one estimate", spans_decades=True),
    EVEN_ERROR: Metric("error of the even part", "relative error of the mirror-even part", spans_decades=True),
}
PLOTTED = (WIGNER_ERROR, EVEN_ERROR, "fidelity", "purity", "smallest_eigenvalue", SECONDS)


def compared_metric(metrics: list[str] | None) -> str:
    """The error by which the estimators of a part are ranked."""
    return EVEN_ERROR if metrics and metrics[0] == EVEN_ERROR else WIGNER_ERROR
