"""Whether the vibration tests cover the life."""

from ssi_app.studies.vibration.study import Schema, prepare

__all__ = ["Schema", "prepare"]
