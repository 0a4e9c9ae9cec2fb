"""Factors of safety. Each table of the study is also an `ssi factors` command."""

from ssi_app.studies.factors.keys import FactorsStudy as Schema
from ssi_app.studies.factors.study import prepare

__all__ = ["Schema", "prepare"]
