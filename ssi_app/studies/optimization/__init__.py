"""Least mass, or any other cost, under a limit on the failure probability."""

from ssi_app.studies.optimization.study import Schema, prepare

__all__ = ["Schema", "prepare"]
