"""The failure probability of limit states, of formulas or of a solver."""

from typing import TYPE_CHECKING

from ssi._lazy import lazy_names

# The model's report uses this package's plots, and this package's study uses that report.
if TYPE_CHECKING:
    from ssi_app.studies.reliability.study import Schema as Schema
    from ssi_app.studies.reliability.study import prepare as prepare
else:
    __all__, __getattr__, __dir__ = lazy_names(__name__, {"study": ["Schema", "prepare"]})
