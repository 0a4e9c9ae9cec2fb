"""Life by crack growth. Growth is averaged over a pass, and load interaction is not modelled."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from factors.life.model import LifeModel, Spectrum
from ssi._types import Array, floats
from ssi.errors import InputError, require_choice
from ssi.models.model import Values, size_of

# In the order of the kernel's codes.
LAWS = ("paris", "forman", "extended-forman")
GEOMETRIES = ("centre", "edge", "surface", "hole", "table")
CRITERIA = ("toughness", "net-section", "two-criteria")
METRES = {"m": 1.0, "mm": 1e-3, "in": 0.0254}
MEGAPASCALS = {"Pa": 1e-6, "MPa": 1.0, "psi": 6.894757e-3, "ksi": 6.894757}

_NEEDS = {
    "forman": ("Kc",),
    "extended-forman": ("Kc", "p", "q", "alpha", "flow_ratio"),
    "surface": ("thickness", "aspect"),
    "hole": ("radius",),
    "toughness": ("Kc",),
    "net-section": ("yield_stress",),
    "two-criteria": ("Kc", "yield_stress"),
}
_OPTIONAL = {
    "dKth": 0.0,
    "threshold_exponent": 0.0,
    "sif_factor": 1.0,
    "scale": 1.0,
    "width": math.inf,
    "final_size": math.inf,
}


class Crack(LifeModel):
    """`a0` is half the length of a centre crack, the depth of a surface one, and else the whole length.

    `table` has two rows: sizes, and Y in K = Y · stress · √(π a). The geometry's end counts as failure.
    With `full_range`, the compressive part of a cycle drives the crack too. The threshold at a load
    ratio R above zero is dKth · (1 - R)^threshold_exponent.
    """

    # The integral's panels change with its constants, which leaves noise of the size of its tolerance.
    step = 2e-3
    # The events come after the passes, when the crack is at its longest.
    events_last = False
    related = tuple(name for names in _NEEDS.values() for name in names)

    def __init__(
        self,
        spectrum: Spectrum,
        law: str,
        geometry: str,
        criteria: Sequence[str],
        table: Array | None = None,
        tolerance: float = 1e-5,
        *,
        full_range: bool = False,
    ) -> None:
        super().__init__(spectrum)
        require_choice("the growth law", law, LAWS)
        require_choice("the geometry", geometry, GEOMETRIES)
        for criterion in criteria:
            require_choice("the failure criterion", criterion, CRITERIA)
        if (geometry == "table") != (table is not None):
            raise InputError('a table of geometry factors goes with geometry = "table".')
        if table is not None and (
            table.shape[1] < 2 or (np.diff(table[0]) <= 0).any() or table[0, 0] < 0 or (table[1] <= 0).any()
        ):
            raise InputError("the geometry table needs at least two rising sizes, and factors above zero.")
        # Both Forman laws run to infinity at the toughness.
        self.criteria = list(dict.fromkeys([*criteria, *(["toughness"] if law != "paris" else [])]))
        self.law, self.geometry, self.tolerance = law, geometry, tolerance
        self._table = np.zeros((2, 1)) if table is None else np.ascontiguousarray(table, dtype=float)
        self.required = tuple(
            dict.fromkeys(
                [
                    "a0",
                    "C",
                    "n",
                    *(name for key in (law, geometry, *self.criteria) for name in _NEEDS.get(key, ())),
                ]
            )
        )
        self.defaults, self.full_range = _OPTIONAL, full_range

    @property
    def cuts_compression(self) -> bool:
        """Whether some cycle loses its compressive part."""
        spectrum = Spectrum.joined([part.spectrum for part in self.parts])
        crossing = (spectrum.minima < 0) & (spectrum.maxima > 0)
        return self.law != "extended-forman" and not self.full_range and bool(crossing.any())

    @property
    def _flags(self) -> int:
        return sum(1 << CRITERIA.index(criterion) for criterion in self.criteria)

    def _rows(self, constants: Values) -> Array:
        from factors.life.kernel import CONSTANTS

        size = size_of(constants)
        constants = {**constants, "full_range": np.full(size, float(self.full_range))}
        return np.column_stack(
            [constants[name] if name in constants else np.full(size, np.inf) for name in CONSTANTS]
        ).astype(float)

    def lives(self, constants: Values) -> Array:
        from factors.life import kernel

        spectrum = np.array([self.spectrum.maxima, self.spectrum.minima, self.spectrum.counts])
        shape = GEOMETRIES.index(self.geometry)
        return kernel.lives(
            self._rows(constants),
            LAWS.index(self.law),
            shape,
            self._table,
            self._flags,
            spectrum,
            self.spectrum.peak,
            self.tolerance,
        )

    def lives_with_events(self, constants: Values) -> Array:
        from factors.life import event_kernel

        spectra = [event.spectrum for event in self.events]
        together = Spectrum.joined(spectra)
        blocks = np.array([together.maxima, together.minima, together.counts])
        starts = np.cumsum([0, *(spectrum.counts.size for spectrum in spectra)])
        loads = np.array([[event.mean, event.spectrum.peak] for event in self.events], dtype=float)
        levels = np.column_stack([event.levels(constants) for event in self.events])
        rows = self._rows(constants)
        crack = LAWS.index(self.law), GEOMETRIES.index(self.geometry), self._table, self._flags
        if self.only_events:
            return event_kernel.lives_of_events(rows, *crack, blocks, starts, loads, levels, self.tolerance)
        sizes = event_kernel.sizes_through(rows, *crack, blocks, starts, loads, levels, self.events_last)
        if self.events_last:
            return self.lives({**constants, "final_size": np.minimum(sizes, constants["final_size"])})
        broken = np.isinf(sizes)
        return np.where(
            broken, 0.0, self.lives({**constants, "a0": np.where(broken, constants["a0"], sizes)})
        )

    def why_nan(self) -> str:
        return (
            "The growth integral is not defined or did not converge there. "
            "Keep sizes and the aspect (at most 1) in range with `lower` and `upper`."
        )

    def rate(self, inputs: Values, k_range: float, ratio: float) -> float:
        """Growth in one cycle of stress intensity range `k_range` and load ratio `ratio`, at the
        first sample.
        """
        from factors.life import kernel

        row, peak = self._rows(self.constants(inputs))[0], k_range / (1 - ratio)
        blocks = kernel.prepared_blocks(row, LAWS.index(self.law), floats([[peak], [ratio * peak], [1.0]]))
        return kernel.growth(1.0, row, LAWS.index(self.law), blocks)

    def static_usage(self, inputs: Values) -> Array:
        """The peak stress over the residual strength, with the initial crack."""
        from factors.life import kernel

        shape = GEOMETRIES.index(self.geometry)
        rows, peak = self._rows(self.constants(inputs)), max(part.spectrum.peak for part in self.parts)
        return floats(
            [kernel.usage(max(row[0], 1e-300), row, shape, self._table, self._flags, peak) for row in rows]
        )

    def critical_size(self, inputs: Values) -> float:
        from factors.life import kernel

        row = self._rows(self.constants(inputs))[0]
        return kernel.critical_size(
            row, GEOMETRIES.index(self.geometry), self._table, self._flags, self.spectrum.peak
        )

    def checks(self, nominal: Values, length_unit: str, stress_unit: str) -> tuple[list[str], list[str]]:
        """Refuses constants that make no crack. Returns those that seem in other units, and notes."""
        require_choice("the length unit", length_unit, METRES)
        require_choice("the stress unit", stress_unit, MEGAPASCALS)
        levels = {event.variable for event in self.events}
        c = {name: float(values[0]) for name, values in self.constants(nominal).items() if name not in levels}
        for name, value in c.items():
            if (
                value < 0
                or (value == 0 and name not in ("dKth", "threshold_exponent", "p", "q"))
                or (name in ("aspect", "flow_ratio") and value > 1)
            ):
                raise InputError(f"`{name}` cannot be {value:g}{': it is at most 1' if value > 1 else ''}.")
        if (end := self.critical_size(nominal)) >= 1e11 * c["a0"]:
            raise InputError("nothing ends the crack's growth. Give `Kc`, `width` or `final_size`.")
        notes = []
        if self.geometry == "table" and c["a0"] < self._table[0, 0]:
            raise InputError(
                f"the geometry table starts at {self._table[0, 0]:g}, above the initial size of {c['a0']:g}."
            )
        if self.geometry == "table" and end >= self._table[0, -1] * (1 - 1e-6):
            notes.append(
                "The crack reaches the end of the geometry table before it is critical, "
                "and that is counted as failure."
            )
        to_si = MEGAPASCALS[stress_unit] * math.sqrt(METRES[length_unit])
        found = rate_warning(self.law, c, length_unit, stress_unit)
        for name, low, high in (("Kc", 8, 400), ("dKth", 0.3, 25)):
            if c.get(name) and not low < c[name] * to_si < high:
                found.append(
                    f"{name} is {c[name] * to_si:.3g} MPa√m, outside the {low} to {high} of metals. "
                    f"Check that it is in {stress_unit}√{length_unit}."
                )
        return found, notes


def rate_warning(law: str, constants: Mapping[str, float], length_unit: str, stress_unit: str) -> list[str]:
    """Constants for other units give a growth rate that is off by orders of magnitude."""
    require_choice("the length unit", length_unit, METRES)
    require_choice("the stress unit", stress_unit, MEGAPASCALS)
    ten = 10 / (MEGAPASCALS[stress_unit] * math.sqrt(METRES[length_unit]))
    usual = min(ten, constants.get("Kc", math.inf) / 2)
    model = Crack(Spectrum.of(np.ones(1), np.zeros(1), np.ones(1)), law, "centre", ())
    bare = {name: floats([value]) for name, value in {**constants, "dKth": 0.0}.items()}
    rate = model.rate(bare, usual, 0.0) * METRES[length_unit] * (ten / usual) ** constants["n"]
    if 5e-10 < rate < 3e-6:
        return []
    return [
        f"At a range of 10 MPa√m these constants grow a crack by {rate:.1e} m a cycle, "
        "and metals by 5e-10 to 3e-6. "
        f"Check that everything is in {length_unit} and {stress_unit}."
    ]
