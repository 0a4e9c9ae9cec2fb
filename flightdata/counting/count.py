"""Rainflow counting of a whole signal or of a stream, by whichever engine suits its length."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from flightdata.counting.cycles import Cycles
from flightdata.counting.pairing import COMPILED_FROM, pair, without_gaps
from flightdata.counting.residue import RESIDUE_RULES, reversal_positions
from flightdata.counting.stream import StreamCounter
from flightdata.counting.tagged import count_tagged
from flightdata.readers.samples import Samples
from ssi._types import Array, floats
from ssi.errors import InputError, require_choice
from ssi.tables.frame import is_frame, is_series
from ssi.tables.layout import unit_in_name

ENGINES = ("auto", "compiled", "rainflow", "fatpack")


def count_cycles(
    signal: ArrayLike,
    residue: str = "half",
    *,
    gate: float = 0.0,
    engine: str = "auto",
    classes: int = 64,
    time: ArrayLike | None = None,
) -> Cycles:
    """Exact, unbinned rainflow cycles by ASTM E1049.

    `residue` is what becomes of reversals that close no cycle: `half` cycles, the cycles that they
    close when the signal `repeat`s, or nothing (`drop`, which loses the largest range). Cycles with
    a range below `gate` are left out. NaN is a gap: the samples on both sides are joined, with a
    warning. Only the `fatpack` engine rounds the signal, to `classes` levels. With the `time` of
    each sample, the cycles have `starts` and `ends`.

    >>> cycles = count_cycles([0, 3, 1, 4])
    >>> cycles.ranges.tolist(), cycles.counts.tolist()
    ([2.0, 4.0], [1.0, 0.5])
    """
    require_choice("the residue rule", residue, RESIDUE_RULES)
    require_choice("the engine", engine, ENGINES)
    values = _samples(signal)
    if time is None:
        cycles = _count(values, residue, gate, engine, classes)
    elif engine == "fatpack":
        raise InputError("the fatpack engine rounds the signal, and its cycles have no times.")
    else:
        cycles = _count_timed(values, _samples(time), residue).gated(gate)
    if isinstance(signal, Samples):
        # What the reader saw, such as a frozen stretch, stays with the count.
        return replace(cycles, warnings=signal.warnings, unit=signal._load_unit)
    return replace(cycles, unit=unit_in_name(str(signal.name))) if is_series(signal) else cycles


def _count(values: Array, residue: str, gate: float, engine: str, classes: int) -> Cycles:
    compiled = engine == "compiled" or (engine == "auto" and values.size >= COMPILED_FROM)
    if compiled and (cycles := StreamCounter().feed(values, residue=residue)) is not None:
        return cycles.gated(gate)

    present = without_gaps(values)
    points = (
        _classed_reversals(present, classes) if engine == "fatpack" else present[reversal_positions(present)]
    )
    first, second, counts = pair(points, residue, compiled=compiled)
    cycles = Cycles.between(points[first], points[second], counts).gated(gate)
    return replace(cycles, warnings=_gap_warnings(values))


def _count_timed(values: Array, time: Array, residue: str) -> Cycles:
    if time.size != values.size:
        raise InputError(f"there are {values.size} samples and {time.size} times.")
    return replace(Cycles.joined(count_tagged([(values, time)], residue)), warnings=_gap_warnings(values))


def _gap_warnings(values: Array) -> tuple[str, ...]:
    if not (missing := np.isnan(values)).any():
        return ()
    if missing.all():
        raise InputError("every sample of the signal is missing.")
    return (
        f"gap: {missing.sum()} of {values.size} samples are missing, the first at index "
        f"{missing.argmax()}. The samples on both sides were joined.",
    )


def count_stream(
    pieces: Iterable[ArrayLike],
    residue: str = "half",
    *,
    gate: float = 0.0,
    engine: str = "auto",
    classes: int = 64,
) -> Iterator[Cycles]:
    """As `count_cycles` for a signal that comes in pieces; the cycles come in pieces too.

    Memory stays flat unless the engine is `rainflow` or `fatpack`, which need the whole signal.
    """
    require_choice("the residue rule", residue, RESIDUE_RULES)
    require_choice("the engine", engine, ENGINES)
    stream = map(_samples, pieces)
    held, size = [np.empty(0)], 0
    for piece in stream:
        held.append(piece)
        size += piece.size
        if engine == "compiled" or (engine == "auto" and size >= COMPILED_FROM):
            break
    else:
        yield count_cycles(np.concatenate(held), residue, gate=gate, engine=engine, classes=classes)
        return

    counter, missing, size = StreamCounter(), 0, 0
    for piece in itertools.chain(held, stream):
        present = without_gaps(piece)
        missing, size = missing + piece.size - present.size, size + piece.size
        yield _finite(counter.feed(present)).gated(gate)
    if missing and missing == size:
        raise InputError("every sample of the signal is missing.")
    warnings = (f"gap: {missing} of {size} samples are missing. The samples on both sides were joined.",)
    rest = _finite(counter.feed(np.empty(0), residue=residue)).gated(gate)
    yield replace(rest, warnings=warnings if missing else ())


def _finite(cycles: Cycles | None) -> Cycles:
    assert cycles is not None, "gaps are taken out before the kernel sees them"
    return cycles


def _samples(signal: ArrayLike) -> Array:
    if is_frame(signal) and signal.shape[1] == 1:
        signal = signal.iloc[:, 0]
    try:
        if np.asarray(signal).dtype.kind in "cmM":
            raise TypeError
        values = floats(signal)
    except (TypeError, ValueError):
        raise InputError("the signal must be a sequence of real numbers.") from None
    if values.ndim != 1:
        raise InputError(f"the signal must be one channel, not an array of shape {values.shape}.")
    return values


def _classed_reversals(values: Array, classes: int) -> Array:
    import fatpack

    if not 2 <= classes <= 1_000_000:
        raise InputError(f"the number of classes must lie between 2 and 1,000,000, not {classes}.")
    points = values[reversal_positions(values)]
    # fatpack fails on a signal that hardly turns; with two reversals there is nothing to round.
    if points.size < 3:
        return points
    try:
        classed = floats(fatpack.find_reversals(points, k=classes)[0])
    except IndexError:
        classed = points[np.sort([points.argmin(), points.argmax()])]
    return classed[reversal_positions(classed)]
