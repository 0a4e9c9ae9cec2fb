"""Something that a part goes through once in its life: a test, a transport, a launch."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from flightdata.counting.count import count_stream
from flightdata.counting.cycles import Cycles
from flightdata.damage import Counting, count_flight
from flightdata.flight import Flight
from flightdata.records import record_doubts, record_notes
from flightdata.review import USUAL_SLOPE, Review
from flightdata.sampling import LoudestWindows
from flightdata.vibration.oscillator import require_oscillator
from flightdata.vibration.psd import Psd
from flightdata.vibration.record import Record
from flightdata.vibration.sine import Sine, response
from flightdata.vibration.spectra import Input
from flightdata.vibration.spectral import METHODS, NARROW_BAND
from flightdata.vibration.units import STATE_IT, motion_doubts
from ssi._types import floats
from ssi.errors import InputError, located, require_choice, require_positive
from ssi.tables import Table
from ssi.tables.spectrum import read_blocks
from ssi.units import Stated, conversion, mismatch
from ssi.verdict import Doubt

MOST_DB, MOST_SCATTER_DB = 100.0, 12.0
_PIECE = 1 << 20
# Without an oscillator, a sweep is cut as finely as for this Q.
_PLAIN_Q = 2.0


def amplitude_ratio(decibels: float) -> float:
    """6 dB doubles an amplitude, and so makes a PSD four times as high."""
    return math.pow(10, decibels / 20)


@dataclass(frozen=True, eq=False)
class Event:
    """`source`, `level_db` higher, `count` times over. A PSD needs its `duration` in seconds.

    With `frequency` and `q` the source drives one oscillator, whose pseudo-acceleration is the response;
    without, it is the response itself. The stress is `scale` times that, in `unit`, on a steady `mean`.
    `scatter_db` is the standard deviation of a level that is uncertain, and the same in each of its runs.
    A record with a `duration` is a sample of that much time.
    """

    name: str
    source: Input | Cycles | Flight
    _: KW_ONLY
    duration: float | None = None
    level_db: float = 0.0
    scatter_db: float = 0.0
    count: float = 1.0
    frequency: float | None = None
    q: float | None = None
    scale: float = 1.0
    mean: float = 0.0
    unit: str | None = None
    method: str = NARROW_BAND

    def __post_init__(self) -> None:
        with located(self.label):
            self._check_source()
            self._check_numbers()

    def _check_source(self) -> None:
        source = self.source
        if not isinstance(source, Input | Cycles | Flight):
            raise InputError(
                f"its source is a Psd, Sweep, Dwell, Record or Cycles, not a {type(source).__name__}."
            )
        if isinstance(source, Psd) and self.duration is None:
            raise InputError("a PSD needs its `duration`, in seconds.")
        if self.duration is not None and not isinstance(source, Psd | Record):
            raise InputError(
                "its length follows from its source, so leave `duration` out. `count` repeats it."
            )
        require_choice("the spectral method", self.method, METHODS)
        if self.method != NARROW_BAND and not isinstance(source, Psd):
            raise InputError("only a PSD takes a `method`. The cycles of other sources are counted.")
        if (self.frequency is None) != (self.q is None):
            raise InputError("an oscillator needs both its `frequency` and its `q`.")
        if self.frequency is not None and self.q is not None:
            require_oscillator(self.frequency, self.q)
            if isinstance(source, Cycles | Flight):
                raise InputError("counted cycles have no frequencies, so they drive no oscillator.")
            if isinstance(source, Record):
                source.require_shown(floats([self.frequency]))

    def _check_numbers(self) -> None:
        if not self.count >= 1 or math.isinf(self.count):
            raise InputError(f"`count` must be at least 1, not {self.count:g}.")
        if self.duration is not None:
            require_positive("`duration`", self.duration)
        if isinstance(self.source, Record) and (self.duration or math.inf) < 0.99 * self.source.duration:
            raise InputError(
                f"`duration` is shorter than the record's {self.source.duration:.4g} s. "
                "Choose its part with `start` and `end`."
            )
        if not abs(self.level_db) <= MOST_DB:
            raise InputError(f"`level_db` must lie within ±{MOST_DB:g}, not {self.level_db:g}.")
        if not 0 <= self.scatter_db <= MOST_SCATTER_DB:
            raise InputError(
                f"`scatter_db` must lie between 0 and {MOST_SCATTER_DB:g}, not {self.scatter_db:g}."
            )
        if not (math.isfinite(self.scale) and self.scale != 0 and math.isfinite(self.mean)):
            raise InputError("`scale` must be finite and not zero, and `mean` finite.")

    @property
    def label(self) -> str:
        return f'the event "{self.name}"'

    @property
    def input_unit(self) -> str | None:
        return Stated("", self.source.unit).label and self.source.unit

    @property
    def stress_unit(self) -> str | None:
        return self.unit or (self.input_unit if abs(self.scale) == 1 else None)

    @property
    def is_random(self) -> bool:
        """Whether its cycles are expected ones, the largest of which hardly ever occur."""
        return isinstance(self.source, Psd)

    @property
    def is_sample(self) -> bool:
        """Whether it is a record that stands for a longer time."""
        return self.runs > 1.5 * self.count

    @property
    def sample_notes(self) -> list[str]:
        text = (
            f"The record of {self.label} stands for a longer time, "
            "in which the extremes may be higher than its own."
        )
        return [text] if self.is_sample else []

    @property
    def runs(self) -> float:
        """How many times its source is gone through."""
        if isinstance(self.source, Record) and self.duration is not None:
            return self.count * self.duration / self.source.duration
        return self.count

    @property
    def seconds(self) -> float | None:
        """In all its runs, if that is known."""
        if isinstance(self.source, Cycles | Flight):
            return None
        return self.count * (self.duration or getattr(self.source, "duration"))  # noqa: B009

    @property
    def doubts(self) -> list[Doubt]:
        if isinstance(self.source, Flight):
            return record_doubts([self.source])
        return list(getattr(self.source, "doubts", ()))

    @property
    def warnings(self) -> list[str]:
        notes = record_notes([self.source]) if isinstance(self.source, Flight) else []
        if isinstance(self.source, Record) and self.frequency is None:
            # Only an oscillator finds the crests between samples.
            loudest = LoudestWindows()
            for piece in self.source._pieces(_PIECE):
                loudest.update(piece)
            review = Review(self.source.name, sharpness=loudest.sharpness())
            notes = [remark.text for remark in review.remarks(review.by_slope(USUAL_SLOPE))]
        return [*self.source.warnings, *notes, *self.sample_notes]

    @property
    def scaling(self) -> tuple[Stated, float]:
        """Its input's unit, and what that input is multiplied by."""
        return Stated(self.label, self.input_unit), self.scale

    def scale_doubts(self, loads: Sequence[tuple[Stated, float]]) -> list[Doubt]:
        """Whether its `scale` suits the `scaling` of all the life's loads, where no unit can show it."""
        own, scaled = self.scaling[0], [load for load in loads if load[0].label and abs(load[1]) != 1]
        if self.frequency is not None and not own.label:
            if known := [other for other, _ in scaled if conversion(other, Stated("", "g"))]:
                raise InputError(
                    f"the unit of {self.label} is unclear: it states none, against {known[0]}. {STATE_IT}"
                )
            text = (
                f"The input of {self.label} states no unit, so `scale` may be per g or per m/s². {STATE_IT}"
            )
            return [Doubt("units", text)]
        if self.frequency is not None and (doubts := motion_doubts(own)):
            return doubts
        for other, scale in scaled if own.label else ():
            factor = conversion(own, other)
            # A scale is a stress for one unit of acceleration, and g and m/s² differ almost tenfold.
            if scale == self.scale and factor not in (1, None):
                raise InputError(f"{mismatch(own, other, factor)} One `scale` cannot serve both.")
            only_converts = factor is not None and math.isclose(abs(scale) * factor, 1, rel_tol=0.01)
            if factor is not None and not only_converts and self.scale == 1 and self.unit is None:
                text = (
                    f"A `scale` of {scale:g} multiplies {other}, and none multiplies {own}. "
                    "Each event has its "
                    "own: give it, or say with `unit` that none is needed."
                )
                # Between stresses, a scale may be a stress concentration that only one of them lacks.
                return [Doubt("event-scale", text, blocks=conversion(own, Stated("", "MPa")) is None)]
        return []

    def cycles(self, more_db: float = 0.0, *, rarest: float = 0.0) -> Cycles:
        """Of the stress, in all its runs, with the level raised by `more_db`.

        A random event ends at the range that it passes with a probability of at most `rarest`.
        """
        own, factor = self._response, self.scale * amplitude_ratio(self.level_db + more_db)
        ranges = own.ranges * abs(factor)
        if self.is_random and rarest:
            order = np.argsort(-ranges)
            beyond = int(np.cumsum(own.counts[order]).searchsorted(rarest))
            ranges = np.minimum(ranges, ranges[order[min(beyond, order.size - 1)]])
        return Cycles(ranges, own.means * factor + self.mean, own.counts, unit=self.stress_unit)

    @cached_property
    def by_method(self) -> dict[str, Event]:
        """A random event by each spectral method. Others have none."""
        return {method: replace(self, method=method) for method in METHODS if self.is_random}

    @cached_property
    def with_offset(self) -> Event:
        """With the level that its record was guessed to rest at as a steady load. Without one, itself."""
        if (
            not (isinstance(self.source, Record) and self.source.unsettled_offset and self.frequency)
            or self.mean
        ):
            return self
        return replace(self, mean=self.source.unsettled_offset * self.scale * amplitude_ratio(self.level_db))

    @cached_property
    def _response(self) -> Cycles:
        source = self.source
        if isinstance(source, Psd):
            return source.moments(self.frequency, self.q or 1.0).cycles(self.seconds or 0.0, self.method)
        if isinstance(source, Sine):
            once = self._of_sine(source)
        elif isinstance(source, Record):
            once = self._of_record(source)
        elif isinstance(source, Flight):
            once = count_flight(source, Counting(repeats=self.count)).cycles
        else:
            once = source
        kept = (once.ranges > 0) & (once.counts > 0)
        if not kept.any():
            raise InputError(f"{self.label} holds no cycle.")
        return Cycles(once.ranges[kept], once.means[kept], once.counts[kept] * self.runs)

    def _of_sine(self, sine: Sine) -> Cycles:
        q = self.q or _PLAIN_Q
        tones = sine._tones(q)
        amplitudes, largest = response(sine, tones, self.frequency, q)
        # The crest lies between two tones, and static strength must see it. It adds no damage.
        counts = np.append(tones[2], 1e-9 * tones[2].min())
        return Cycles(2 * np.append(amplitudes, largest), np.zeros(counts.size), counts)

    def _of_record(self, record: Record) -> Cycles:
        residue = "repeat" if self.runs > 1 else "half"
        if self.frequency is None or self.q is None:
            return Cycles.joined(
                count_stream((one + record.offset for one in record._pieces(_PIECE)), residue)
            )
        from flightdata.vibration.bank import Bank

        found: list[Cycles] = []
        Bank(record, floats([self.frequency]), self.q).count(lambda _, cycles: found.append(cycles), residue)
        return Cycles.joined(found)

    def damage_cv(self, slope: float) -> float:
        """How much the damage of a random event differs by chance, as for a narrow band.

        The powers of a Rayleigh envelope are sums of Laguerre polynomials, which do not correlate.
        """
        if not isinstance(self.source, Psd):
            return 0.0
        changes = self.source._bandwidth(self.frequency, self.q or _PLAIN_Q) * (self.seconds or 0.0)
        orders = np.arange(1, 30)
        terms = special.binom(slope / 2, orders) ** 2
        # An event too brief for its envelope to change scatters as one cycle does.
        return math.sqrt(terms @ np.minimum(1 / (orders * changes), 1))


def read_cycles(table: Table) -> Cycles:
    """A spectrum of blocks, as the source of an event."""
    blocks, notes = read_blocks(table), list(table.warnings)
    if blocks.means is None:
        notes.append(f"{table.path} gives no means, so its cycles are taken as fully reversed.")
    means = np.zeros(blocks.ranges.size) if blocks.means is None else blocks.means
    return Cycles(blocks.ranges, means, blocks.counts, tuple(notes), blocks.unit)


def require_distinct(events: Sequence[Event]) -> None:
    names = set()
    for event in events:
        if not isinstance(event, Event):
            raise InputError(f"each event must be an Event, not a {type(event).__name__}.")
        if event.name in names:
            raise InputError(f'two events are named "{event.name}". Name them apart, or give one a `count`.')
        names.add(event.name)
