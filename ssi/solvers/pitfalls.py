"""Ways in which values that were read correctly are still not the number that the user means."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ssi._types import Array
from ssi.solvers import doubts
from ssi.solvers.readers.mesh import Numbers
from ssi.solvers.readers.results import NON_LINEAR, STATIC, STRESS, TRANSIENT, Results, Table
from ssi.solvers.request import Output
from ssi.verdict import Doubt

# The change of stress within an element, as a share of the output, from which its surface matters.
_STEEP = 0.2
# Bending gives equal values of both signs, but for rounding.
_UNEQUAL = 1.02
# Above this, a factor that CalculiX passed over would be 20 times below the next.
_SAFE_FACTOR = 10


def unwritten_steps(results: Results, output: Output, first: Table, wanted: Numbers) -> list[Doubt]:
    """Steps of the deck that load the model and write nothing for some of `wanted`."""
    if output.case is not None:
        return []
    kinds = (output.analysis,) if output.analysis else (STATIC, NON_LINEAR, TRANSIENT)
    members = {table.set: table.ids for table in results.tables if table.family == first.family}

    def covers(sets: set[str | None]) -> bool:
        if results.mesh or not sets:
            return bool(sets)
        if isinstance(output.set, str):
            return first.set in sets
        printed = np.concatenate([members.get(name, wanted[:0]) for name in sets])
        # A total has the number 0, and no members to compare.
        return bool(np.isin(wanted[wanted > 0], printed).all())

    lacking = [
        step.number
        for step in results.steps
        if step.analysis in kinds and not covers({name for kind, name in step.writes if kind == first.family})
    ]
    return [doubts.unwritten_steps(output.file, first.family, lacking)] if lacking else []


def inside_element(
    output: Output, tables: Sequence[Table], values: Array, chosen: NDArray[np.bool_]
) -> list[Doubt]:
    """Only a .dat, whose tables alone have sets, gives stresses at the integration points."""
    if tables[0].family != STRESS or tables[0].set is None or output.reduce in ("mean", "sum"):
        return []
    sizes = np.where(chosen, np.abs(values), 0)
    row = int(sizes.argmax())
    for table in tables:
        if row < table.ids.size:
            break
        row -= table.ids.size
    element = table.ids == table.ids[row]
    change = max(np.ptp(table.columns[name][element]) for name in ("sxx", "syy", "szz"))
    thin = table.spread is not None and table.spread[row] > 0
    return [doubts.inside_element(output.file)] if not thin and change > _STEEP * sizes.max() > 0 else []


def skipped_buckling(output: Output, values: Array) -> list[Doubt]:
    from_calculix = output.file.casefold().endswith((".dat", ".frd"))
    low = (
        str(output.quantity).casefold() == "buckling_factor"
        and ((values > 0) & (values < _SAFE_FACTOR)).any()
    )
    return [doubts.skipped_buckling(output.file)] if from_calculix and low else []


def of_reduction(output: Output, tables: Sequence[Table], ids: Numbers, values: Array) -> list[Doubt]:
    quantity = str(output.quantity).casefold()
    if output.reduce is None and quantity != "major" and -values.min() > _UNEQUAL * max(values.max(), 0):
        return [doubts.signed_maximum(output.file, quantity)]
    if output.reduce == "last" and ids.min() != ids.max():
        return [doubts.last_row(output.file, quantity)]
    if output.reduce in ("sum", "mean"):
        by_set = [np.unique(table.ids[table.ids > 0]) for table in tables if table.set]
        overlap = bool(by_set) and sum(map(len, by_set)) > np.unique(np.concatenate(by_set)).size
        if overlap or len({table.case for table in tables}) > 1:
            return [doubts.counted_twice(output.file, quantity)]
    return []
