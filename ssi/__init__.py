"""The probability engine of ssi-toolkit.

Names are imported on first use, so that the command line starts without numpy.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from ssi.errors import AnalysisError, InputError, SsiError

__version__ = "0.1.0"

__all__ = [
    "AnalysisError",
    "Distribution",
    "InputError",
    "SsiError",
    "distribution",
    "fit_distribution",
    "required_m_star",
    "stress_strength",
]

if TYPE_CHECKING:
    from ssi.distributions import Distribution, distribution, fit_distribution
    from ssi.interference import required_m_star, stress_strength
else:
    _HOMES = {
        "Distribution": "distributions",
        "distribution": "distributions",
        "fit_distribution": "distributions",
        "required_m_star": "interference",
        "stress_strength": "interference",
    }

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'ssi' has no attribute {name!r}")
        return getattr(import_module(f"ssi.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
