"""The optional libraries that own a file format."""

import importlib
from typing import Any

from spintomo.support.errors import InputError

OWN_FORMAT = (
    " `spintomo inspect` shows what a file holds. For a format of your own, write a reader: see docs/plugins.md."
)


def library(name: str, purpose: str) -> Any:
    """The module, or an error that names the extra which installs it."""
    try:
        return importlib.import_module(name)
    except ImportError:
        raise InputError(
            f"{purpose} needs the library {name}. Install spintomo with its extra 'formats', as in "
            f'pip install ".[formats]", or that library alone with pip install {name}.'
        ) from None
