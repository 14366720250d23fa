"""Robust beamforming and time allocation for time-division cell-free near-field ISAC.

The names in `__all__` are the public API; the modules behind them are not. They load on
first use, so that the command line starts quickly. None of them loads MLflow, and only
the functions that read files load Hydra.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
__version__ = "0.2.0"
