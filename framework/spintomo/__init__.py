"""Tomography of large spins from Stern-Gerlach shots.

Names load on first use, so importing the package is quick. `spintomo.plugin` holds what plugin
authors need, `spintomo.plots` the plots, and `spintomo.testing` the conformance suite.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
__version__ = "0.3.0"
