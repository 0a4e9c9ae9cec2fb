"""What the F06 and punch readers share: rows of each kind of table, and the quantities that they give."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from ssi._types import Array
from ssi.solvers.readers.results import Results, forces, plane_stress, solid_stress, translations

_NAMES = {
    "bar force": (
        "moment_a1",
        "moment_a2",
        "moment_b1",
        "moment_b2",
        "shear_1",
        "shear_2",
        "axial_force",
        "torque",
    ),
    "bush force": ("fx", "fy", "fz", "mx", "my", "mz"),
    "bush stress": ("stress_x", "stress_y", "stress_z", "stress_rx", "stress_ry", "stress_rz"),
    "ply": ("normal_1", "normal_2", "shear_12", "shear_1z", "shear_2z"),
}
WIDTHS = {"bar force": 8, "bush force": 6, "bush stress": 6, "displacement": 6}


def _quantities(kind: str, columns: Array) -> dict[str, Array]:
    """A last column beyond those named is the solver's own von Mises stress or, for plies, largest shear."""
    if kind == "displacement":
        return translations(*columns[:3])
    if kind in ("shell", "solid"):
        size = 3 if kind == "shell" else 6
        found = plane_stress(*columns[:3]) if kind == "shell" else solid_stress(*columns[:6])
        return found | {"von_mises": np.where(np.isnan(columns[size]), found["von_mises"], columns[size])}
    found = dict(zip(_NAMES[kind], columns, strict=False))
    if kind == "bush force":
        found |= forces(*columns[:3])
    if kind == "ply":
        found["max_shear"] = np.where(
            np.isnan(columns[5]), np.hypot((columns[0] - columns[1]) / 2, columns[2]), columns[5]
        )
    return found


class Collector:
    def __init__(self) -> None:
        self.results = Results()
        self._rows: dict[tuple[int, str, str], list[tuple[int, Sequence[float]]]] = defaultdict(list)

    def add(self, subcase: int, element_type: str, kind: str, element: int, values: Sequence[float]) -> None:
        self._rows[subcase, element_type, kind].append((element, values))

    def finish(self) -> Results:
        for (subcase, element_type, kind), rows in self._rows.items():
            columns = np.array([values for _, values in rows]).T
            self.results.add(
                subcase, element_type, [element for element, _ in rows], _quantities(kind, columns)
            )
        return self.results
