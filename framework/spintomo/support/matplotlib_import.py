"""Loading matplotlib whatever MPLBACKEND says. The plots and QuTiP import it, and need no backend."""

import os
import sys
from contextlib import suppress


def import_matplotlib() -> None:
    """Import it, and honour MPLBACKEND for the user's own plots if that backend is installed.

    Jupyter hands its backend down to every program that it starts. In an environment that lacks
    the backend, a plain import of matplotlib fails.
    """
    backend = os.environ.get("MPLBACKEND")
    if not backend or "matplotlib" in sys.modules:
        return
    del os.environ["MPLBACKEND"]
    try:
        import matplotlib
    finally:
        os.environ["MPLBACKEND"] = backend
    with suppress(ValueError):
        matplotlib.rcParams["backend"] = backend
