"""The probability that a limit state, or any of several, is zero or below."""

from ssi.reliability.analysis import failure_probability
from ssi.reliability.results import Reliability

__all__ = ["Reliability", "failure_probability"]
