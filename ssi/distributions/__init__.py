"""The one distribution layer: families, their text form, and fitting."""

from ssi.distributions.base import Distribution
from ssi.distributions.fitting import DistributionFit, fit_distribution
from ssi.distributions.text import DistributionLike, distribution

__all__ = ["Distribution", "DistributionFit", "DistributionLike", "distribution", "fit_distribution"]
