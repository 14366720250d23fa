"""Robust beamforming and time allocation for time-division cell-free near-field ISAC.

The names in `__all__` are the public API; the modules behind them are not. They load on
first use, so that the command line starts quickly. None of them loads MLflow, and only
the functions that read files load Hydra.

Shapes use K users, M APs, N elements an AP, D = 2 or 3 coordinates, and the Q of those that the
network estimates. Channels h and beams w are complex (K, M, N), and user k receives
Σ_m h_kmᴴ·w_km, so h is conjugated. A channel is a ratio of amplitudes, beams are in √W, SINRs are
linear, and efficiencies are in bit/s/Hz. Other quantities are in SI units, unless their names end
in another, such as `_dbm` or `_deg`.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
__version__ = "0.4.0"
