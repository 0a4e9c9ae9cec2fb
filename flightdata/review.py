"""What hangs on a record's suspect samples, and what its cleaning changed, as shares of the damage.

A sound record that is not cleaned is read once. Any other is read again for each comparison.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from flightdata.counting.count import count_stream
from flightdata.counting.cycles import Cycles
from flightdata.counting.tagged import count_tagged
from flightdata.readers.filters import Piece
from flightdata.readers.selection import MOST_RESAMPLED, Cleaning
from flightdata.readers.signal import Signal
from flightdata.readers.suspects import CLIPPING, NO_DATA, SPIKES
from flightdata.sampling import FEWEST_SAMPLES, LoudestWindows, Sharpness
from ssi._types import Array, floats
from ssi.errors import InputError
from ssi.strength.mean_stress import MeanStress
from ssi.tables.options import option_hint

# Where no S-N curve is known, damage is weighed at this slope.
USUAL_SLOPE = 4.0
CLEANED, COARSE = "cleaned", "coarse-sampling"
_ENOUGH_SAMPLES = 30
# Beyond this many, cycles are merged: within half a percent of range, and a 64th of the largest in mean.
_MOST_CYCLES = 200_000
_RANGE_CLASS, _MEAN_CLASSES = 0.005, 64


@dataclass(frozen=True)
class Weighing:
    """`basis` completes "the damage ...", and `shown` puts an amount of it in words."""

    damage: Callable[[Cycles], float]
    basis: str
    shown: Callable[[float], str]
    slope: float = USUAL_SLOPE


@dataclass(frozen=True)
class Remark:
    code: str
    text: str
    share: float = 0.0


@dataclass(frozen=True, eq=False)
class Suspicion:
    """Of the damage of `whole`, that of `sound` does not hang on the samples in question."""

    code: str
    problem: str
    advice: str
    whole: Cycles
    sound: Cycles


@dataclass(frozen=True, eq=False)
class Review:
    """`cleaned` holds the cycles before and after the `steps` of cleaning."""

    place: str
    suspicions: tuple[Suspicion, ...] = ()
    steps: tuple[str, ...] = ()
    cleaned: tuple[Cycles, Cycles] | None = None
    sharpness: Sharpness | None = None

    def by_slope(
        self, slope: float, cycles: float = 1.0, correction: MeanStress | None = None, gate: float = 0.0
    ) -> Weighing:
        """On a straight S-N line. An amount of damage is shown as the equivalent range at `cycles`."""

        def ranges(counted: Cycles) -> Array:
            corrected = counted.corrected(correction) if correction else counted
            return np.where(counted.ranges >= gate, corrected.ranges, 0)

        counts = [*(self.cleaned or ()), *(suspicion.whole for suspicion in self.suspicions)]
        # Relative to a range of the record, so that pascals and steep slopes do not overflow.
        unit = min((float(one.ranges.max()) for one in counts if len(one)), default=1.0)

        def damage(counted: Cycles) -> float:
            with np.errstate(over="ignore"):
                return float(np.sum(counted.counts * (ranges(counted) / unit) ** slope))

        def shown(amount: float) -> str:
            level = unit * (amount / cycles) ** (1 / slope)
            return f"an equivalent range of {level:.6g} in {cycles:g} cycle{'' if cycles == 1 else 's'}"

        return Weighing(damage, f"at a slope of {slope:.3g}", shown, slope)

    def damage_before(self, weighing: Weighing) -> float | None:
        return None if self.cleaned is None else _weighed(weighing, self.cleaned[0])

    def remarks(self, weighing: Weighing) -> list[Remark]:
        found = [self._cleaning(weighing, *self.cleaned)] if self.cleaned else []
        for one in self.suspicions:
            whole, sound = _weighed(weighing, one.whole), _weighed(weighing, one.sound)
            share = 1.0 if math.isinf(whole) else max(1 - sound / whole, 0.0) if whole else 0.0
            without = "" if one.code == CLIPPING else f", and without them there is {weighing.shown(sound)}"
            text = f"{_percent(share)} of the damage {weighing.basis} hangs on those samples{without}."
            found.append(
                Remark(
                    one.code, f"{self.place}: {one.problem}. {text[0].upper()}{text[1:]} {one.advice}", share
                )
            )
        seen = self.sharpness.at(weighing.slope) if self.sharpness else None
        if seen and seen[0] < FEWEST_SAMPLES:
            factor = min(math.ceil(_ENOUGH_SAMPLES / seen[0]), MOST_RESAMPLED)
            text = (
                f"{self.place}: the damaging cycles have only about {seen[0]:.2g} samples each, "
                f"which misses their peaks and some {seen[1]:.0%} of the damage "
                f"at a slope of {weighing.slope:.3g}. If the record was filtered against aliasing, "
                f"{option_hint('resample', str(factor))} recovers them."
            )
            found.append(Remark(COARSE, text, seen[1]))
        return found

    def _cleaning(self, weighing: Weighing, before: Cycles, after: Cycles) -> Remark:
        was, now = _weighed(weighing, before), _weighed(weighing, after)
        ratio = f" is {now / was:.4g} times what it was" if 0 < was < math.inf else ""
        return Remark(
            CLEANED,
            f"{self.place}: cleaned, with {'; '.join(self.steps)}. The damage {weighing.basis}{ratio}: "
            f"{weighing.shown(was)} before, and {weighing.shown(now)} after.",
        )


def _weighed(weighing: Weighing, cycles: Cycles) -> float:
    try:
        return weighing.damage(cycles)
    except InputError:
        # A code of 9999 that was cleaned away may lie beyond the ultimate strength.
        return math.inf


def _percent(share: float) -> str:
    if 0.995 <= share < 1:
        return "over 99%"
    return f"{share:.0%}" if share >= 0.01 or share == 0 else "under 1%"


class Reviewer:
    """Iterate it in place of its signal, and then ask for the review."""

    def __init__(self, signal: Signal) -> None:
        self._signal, self._loudest = signal, LoudestWindows()

    def __iter__(self) -> Iterator[Piece]:
        for piece in self._signal:
            self._loudest.update(piece.load)
            yield piece

    def review(self, residue: str = "half") -> Review:
        signal, cleaning = self._signal, self._signal.selection.cleaning
        counts: dict[Cleaning, Cycles] = {}

        def counted(how: Cleaning) -> Cycles:
            if how not in counts:
                counts[how] = _merged(count_stream((piece.load for piece in signal.cleaned(how)), residue))
            return counts[how]

        suspicions, mended = [], cleaning
        codes = [code.value for found in signal.suspects for code in found.codes]
        for code, problem, advice in self._problems():
            if code == CLIPPING:
                suspicions.append(Suspicion(code, problem, advice, *self._off_the_rails(mended, residue)))
                continue
            # Each is weighed once the grosser ones are out of the way.
            whole = counted(mended)
            mended = (
                replace(mended, no_data=(*mended.no_data, *codes))
                if code == NO_DATA
                else replace(mended, despike=True)
            )
            try:
                suspicions.append(Suspicion(code, problem, advice, whole, counted(mended)))
            except InputError:
                # Nothing is left without them.
                suspicions.append(Suspicion(code, problem, advice, whole, Cycles.joined([])))
        # A spike or a change of sensor is sharp however fast the sampling.
        is_telling = not suspicions and not signal.is_mixed
        return Review(
            signal.place,
            tuple(suspicions),
            tuple(signal.cleaning_steps),
            (counted(Cleaning()), counted(cleaning)) if cleaning else None,
            self._loudest.sharpness() if is_telling else None,
        )

    def _problems(self) -> Iterator[tuple[str, str, str]]:
        """Each kind of problem that some channel of the load has: its code, what is seen, and the advice."""
        signal = self._signal
        for code in (NO_DATA, SPIKES, CLIPPING):
            texts, advice = [], ""
            for name, found in zip(signal.channel_names, signal.suspects, strict=True):
                if problem := found.problems(signal.record.row_word).get(code):
                    texts.append(f'in "{name}", {problem}' if signal.load.is_formula else problem)
                    advice = found.advice(code)
            if texts:
                yield code, "; ".join(texts), advice

    def _off_the_rails(self, cleaning: Cleaning, residue: str) -> tuple[Cycles, Cycles]:
        """All cycles, and those with neither end on a rail. A filter would blur which those are."""
        rails = [[rail.value for rail in found.rails] for found in self._signal.suspects]
        signal = self._signal.cleaned(Cleaning(no_data=cleaning.no_data, despike=cleaning.despike))

        def tagged(piece: Piece) -> tuple[Array, Array]:
            on_rail = [np.isin(values, own) for values, own in zip(piece.channels, rails, strict=True)]
            return piece.load, floats(np.logical_or.reduce(on_rail))

        whole = sound = Cycles.joined([])
        for part in count_tagged(map(tagged, signal), residue):
            free = part.ends == 0
            whole = _merged([whole, part])
            sound = _merged([sound, Cycles(part.ranges[free], part.means[free], part.counts[free])])
        return whole, sound


def _merged(parts: Iterable[Cycles]) -> Cycles:
    """Joined, in memory that does not grow with a long record."""
    held: list[Cycles] = []
    for part in parts:
        held.append(Cycles(part.ranges, part.means, part.counts))
        if sum(map(len, held)) > _MOST_CYCLES:
            held = [_classed(held)]
    return Cycles.joined(held)


def _classed(parts: Sequence[Cycles]) -> Cycles:
    cycles = Cycles.joined(parts)
    span = max(float(np.ptp(cycles.means)), float(cycles.ranges.max())) / _MEAN_CLASSES
    by_range = np.round(np.log(np.maximum(cycles.ranges, 1e-300)) / _RANGE_CLASS)
    by_mean = np.round((cycles.means - cycles.means.min()) / span)
    _, which = np.unique(by_range * (_MEAN_CLASSES + 1) + by_mean, return_inverse=True)
    counts = floats(np.bincount(which, cycles.counts))
    ranges, means = (
        np.bincount(which, cycles.counts * one) / counts for one in (cycles.ranges, cycles.means)
    )
    return Cycles(ranges, means, counts)
