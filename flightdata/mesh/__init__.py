"""The fatigue verdict over a finite-element model: unit-load stresses times load histories, to hot spots."""

from typing import TYPE_CHECKING

from ssi._lazy import lazy_names

if TYPE_CHECKING:
    from flightdata.mesh.analysis import mesh_verdict as mesh_verdict
    from flightdata.mesh.model import UnitLoad as UnitLoad
    from flightdata.mesh.model import read_unit_stresses as read_unit_stresses
else:
    __all__, __getattr__, __dir__ = lazy_names(
        __name__, {"analysis": ["mesh_verdict"], "model": ["UnitLoad", "read_unit_stresses"]}
    )
