"""Formats of files, and other packages' objects, that hold shots. None imports its package before it reads."""

from spintomo.host.hooks import hookimpl
from spintomo.host.reader import Reader

from .cirq import CirqResult
from .pandas import PandasData
from .pytket import PytketResult
from .qiskit import QiskitResult
from .shot_files import ShotFile
from .tweezer_array import TweezerArray
from .xarray import XarrayData


@hookimpl
def spintomo_readers() -> list[type[Reader]]:
    return [CirqResult, PandasData, PytketResult, QiskitResult, ShotFile, TweezerArray, XarrayData]
