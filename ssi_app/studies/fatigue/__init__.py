"""The fatigue verdict: flight records against fatigue tests."""

from ssi_app.studies.fatigue.keys import FatigueStudy as Schema
from ssi_app.studies.fatigue.study import prepare

__all__ = ["Schema", "prepare"]
