"""The life factor that a target pf needs."""

from ssi_app.studies.life.study import Schema, prepare

__all__ = ["Schema", "prepare"]
