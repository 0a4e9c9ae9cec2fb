"""Pairing a signal's reversals into cycles, by their indices."""

import numpy as np

from flightdata.counting.residue import residue_pairs
from ssi._types import Array, Indices
from ssi.errors import InputError

# From here on the kernel saves more than the half second that loading numba takes.
COMPILED_FROM = 500_000
_LARGEST = 1e300


def pair(points: Array, residue: str, *, compiled: bool | None = None) -> tuple[Indices, Indices, Array]:
    """The cycles of a sequence of reversals, as the indices of their two ends and their counts."""
    first, second, left = closed_pairs(points, compiled=compiled)
    more_first, more_second, counts = residue_pairs(points[left], residue)
    return (
        np.append(first, left[more_first]),
        np.append(second, left[more_second]),
        np.append(np.ones(first.size), counts),
    )


def closed_pairs(points: Array, *, compiled: bool | None = None) -> tuple[Indices, Indices, Indices]:
    """The indices of both ends of each whole cycle, and of the reversals that are left: the residue."""
    if points.size >= COMPILED_FROM // 2 if compiled is None else compiled:
        from flightdata.counting.kernel import pair_reversals

        first, second = pair_reversals(np.ascontiguousarray(points))
    else:
        import rainflow

        # The package multiplies neighbouring steps, which can underflow; a power of two loses nothing.
        scaled = np.ldexp(points, 400 - np.frexp(np.abs(points).max(initial=0))[1])
        closed = [cycle[3:] for cycle in rainflow.extract_cycles(scaled.tolist()) if cycle[2] == 1]
        first, second = np.array(closed, dtype=np.intp).reshape(-1, 2).T
    is_open = np.ones(points.size, dtype=bool)
    is_open[first] = is_open[second] = False
    return first, second, np.flatnonzero(is_open)


def without_gaps(values: Array) -> Array:
    if values.min(initial=0) > -_LARGEST and values.max(initial=0) < _LARGEST:
        return values
    usable = np.abs(values) < _LARGEST
    if (wild := ~usable & ~np.isnan(values)).any():
        raise InputError(f"the signal holds {values[wild][0]:g}, which cannot be counted.")
    return values[usable]
