"""The spectra of a life and of its tests, on frequencies close enough to find the least cover."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from flightdata.vibration.event import Event, amplitude_ratio, require_distinct
from flightdata.vibration.oscillator import require_q
from flightdata.vibration.psd import Psd
from flightdata.vibration.record import Record
from flightdata.vibration.sine import Dwell, Sweep
from flightdata.vibration.spectra import Input, Oscillators, log_spaced, usual_span
from flightdata.vibration.spectral import METHODS, NARROW_BAND, require_slope
from flightdata.vibration.units import STATE_IT, require_one_unit
from ssi._types import Array, Progress, floats, no_progress
from ssi.errors import InputError, Problems, located, require_choice, require_positive
from ssi.units import Stated, require_scaled

# Frequencies in one half-power band, and in one of their steps when a dip is looked into.
_PER_BAND, _FINER = 4, 8
# Between two frequencies, a ratio of responses can dip this far below both.
_HIDDEN_DIP = 1.05
_MOST_DIPS, _MOST_BREAKPOINTS = 12, 200


@dataclass(frozen=True, eq=False, kw_only=True)
class Programme:
    """What the `tests` must cover, checked. An uncertain level is taken at its fractile `probability`."""

    events: Sequence[Event]
    tests: Sequence[Event]
    slope: float
    q: float
    life_factor: float = 4.0
    method: str = NARROW_BAND
    band: tuple[float, float] | None = None
    probability: float = 0.95
    test_duration: float | None = None
    overstress_db: float = 6.0

    def __post_init__(self) -> None:
        require_slope(self.slope)
        require_q(self.q)
        require_choice("the spectral method", self.method, METHODS)
        if not 1 <= self.life_factor < math.inf:
            raise InputError(f"the life factor must be at least 1, not {self.life_factor:g}.")
        if not 0.5 <= self.probability < 1:
            raise InputError(f"`probability` must be at least 0.5 and below 1, not {self.probability:g}.")
        require_positive("`overstress_db`", self.overstress_db)
        if self.test_duration is not None:
            require_positive("`test_duration`", self.test_duration)
        if not (self.events and self.tests):
            raise InputError("at least one event of the life is needed, and one test.")
        problems = Problems()
        for entries in (self.events, self.tests):
            require_distinct(entries)
        for entry in self.entries:
            with problems.gather(), located(entry.label):
                self._check(entry)
        problems.raise_if_any()
        _ = self.unit
        for source in self.sources:
            if isinstance(source, Record):
                with located(
                    f"the study spans {self.span[0]:.4g} to {self.span[1]:.4g} Hz, unless `band` says less"
                ):
                    source.require_shown(floats(self.span))
        _ = self.frequencies

    def _check(self, entry: Event) -> None:
        if not isinstance(entry.source, Input):
            raise InputError("counted cycles have no frequencies. Give a PSD, a sweep, a dwell or a record.")
        if entry.frequency is not None or entry.mean or entry.method != NARROW_BAND:
            raise InputError(
                "this study tries an oscillator at every frequency, under one Q and one method, and knows no "
                "stress. Leave out `frequency`, `q`, `mean` and `method` here."
            )
        if entry.unit is None and entry.scale != 1 and len({other.scale for other in self.entries}) > 1:
            raise InputError(
                "here `scale` multiplies the input, and not all entries have the same. "
                "Leave it out, or say with `unit` what it gives."
            )
        own = Stated("its input", entry.input_unit)
        # Here a scale gives no stress, so one that looks like a slip of units is one.
        if slips := require_scaled(own, Stated("", None), entry.scale, entry.unit, "unit"):
            raise InputError(f"{slips[0].text} `level_db` raises or lowers a level.")

    @property
    def entries(self) -> list[Event]:
        return [*self.events, *self.tests]

    @property
    def sources(self) -> list[Input]:
        return [entry.source for entry in self.entries if isinstance(entry.source, Input)]

    @cached_property
    def unit(self) -> str | None:
        unit = require_one_unit([Stated(one.label, one.unit or one.input_unit) for one in self.entries])
        first = self.sources[0]
        if unit is None and not all(_is_same(source, first) for source in self.sources):
            raise InputError(
                f"the units are unclear: no input states one, and g and m/s² look alike. {STATE_IT}"
            )
        return unit if all(one.unit or one.scale == 1 for one in self.entries) else None

    @cached_property
    def whole_span(self) -> tuple[float, float]:
        spans = [source.span for source in self.sources]
        low, high = min(span[0] for span in spans), max(span[1] for span in spans)
        return usual_span(self.sources[0]) if low == high else (low, high)

    @property
    def span(self) -> tuple[float, float]:
        return self.band or self.whole_span

    @cached_property
    def corners(self) -> Array:
        """The dwells and breakpoints within the span, where a spectrum may peak."""
        found = [np.empty(0)]
        for source in self.sources:
            if isinstance(source, Dwell):
                found.append(floats([source.frequency]))
            elif isinstance(source, Psd | Sweep) and source.frequencies.size <= _MOST_BREAKPOINTS:
                found.append(source.frequencies)
        every = np.unique(np.concatenate(found))
        return every[(every >= self.span[0]) & (every <= self.span[1])]

    @cached_property
    def frequencies(self) -> Array:
        per_octave = max(_PER_BAND * self.q * math.log(2), 12)
        return np.union1d(log_spaced(*self.span, per_octave), self.corners)

    def level_db(self, entry: Event, *, is_test: bool) -> float:
        """On the unfavourable side: higher for the life, and lower for a test."""
        margin = float(special.ndtri(self.probability)) * entry.scatter_db
        return entry.level_db + (-margin if is_test else margin)


def _is_same(first: Input, second: Input) -> bool:
    """One spectrum at two levels needs no unit."""
    if isinstance(first, Psd | Sweep) and isinstance(second, Psd | Sweep) and type(first) is type(second):
        return np.array_equal(first._curve.levels, second._curve.levels)
    return first is second


@dataclass(frozen=True, eq=False)
class Spectra:
    """A row for each event, or each test."""

    damage: Array
    extremes: Array

    def beside(self, other: Spectra, order: Array) -> Spectra:
        places = order.argsort()
        return Spectra(
            np.hstack([self.damage, other.damage])[:, places],
            np.hstack([self.extremes, other.extremes])[:, places],
        )


@dataclass(frozen=True, eq=False)
class Cover:
    programme: Programme
    frequencies: Array
    life: Spectra
    tests: Spectra

    @property
    def required(self) -> Array:
        return floats(self.programme.life_factor * self.life.damage.sum(axis=0))

    @property
    def in_damage(self) -> Array:
        return floats(self.tests.damage.sum(axis=0) / self.required)

    @property
    def in_extremes(self) -> Array:
        return floats(self.tests.extremes.max(axis=0) / self.life.extremes.max(axis=0))

    @property
    def least(self) -> float:
        return float(min(self.in_damage.min(), self.in_extremes.min()))

    def by_method(self, method: str) -> Cover:
        """With the damage of each PSD by another method."""
        other, oscillators = (
            replace(self.programme, method=method),
            Oscillators(self.frequencies, self.programme.q),
        )

        def again(spectra: Spectra, is_test: bool) -> Spectra:
            damage = spectra.damage.copy()
            for i, entry in enumerate(other.tests if is_test else other.events):
                if entry.is_random:
                    damage[i] = _of_entry(other, entry, oscillators, is_test)[0]
            return replace(spectra, damage=damage)

        return Cover(other, self.frequencies, again(self.life, False), again(self.tests, True))

    def with_longer_tests(self, factor: float) -> Cover:
        """Only a random test reaches higher extremes by lasting longer."""
        oscillators, extremes = Oscillators(self.frequencies, self.programme.q), self.tests.extremes.copy()
        for i, test in enumerate(self.programme.tests):
            if test.is_random:
                longer = replace(test, duration=(test.duration or 0) * factor)
                extremes[i] = _of_entry(self.programme, longer, oscillators, True)[1]
        return replace(self, tests=Spectra(self.tests.damage * factor, extremes))

    def with_build_up(self) -> Cover:
        """With each sine's response only as high as it has the time to grow."""

        def reached(spectra: Spectra, entries: Sequence[Event]) -> Spectra:
            shares = np.ones(spectra.damage.shape)
            for i, entry in enumerate(entries):
                if isinstance(entry.source, Sweep | Dwell):
                    shares[i] = entry.source._build_up(self.frequencies, self.programme.q)
            return Spectra(spectra.damage * shares**self.programme.slope, spectra.extremes * shares)

        life, tests = reached(self.life, self.programme.events), reached(self.tests, self.programme.tests)
        return replace(self, life=life, tests=tests)


def _of_entry(
    programme: Programme, entry: Event, oscillators: Oscillators, is_test: bool
) -> tuple[Array, Array]:
    assert isinstance(entry.source, Input)
    gain, slope = (
        abs(entry.scale) * amplitude_ratio(programme.level_db(entry, is_test=is_test)),
        programme.slope,
    )
    with located(entry.label):
        damage, extremes = oscillators.damage_and_extremes(
            entry.source, entry.seconds, slope, programme.method
        )
        with np.errstate(over="ignore"):
            damage = damage * np.power(gain, slope) * (1.0 if entry.is_random else entry.runs)
        if not (np.isfinite(damage).all() and damage.min() > 1e-290):
            raise InputError(f"at a slope of {slope:g} its damage is too large or too small to compute with.")
    return damage, extremes * gain


def _at(programme: Programme, frequencies: Array, workers: int | None, progress: Progress) -> Cover:
    oscillators = Oscillators(frequencies, programme.q, workers=workers, progress=progress)
    life, tests = (
        Spectra(*np.swapaxes([_of_entry(programme, one, oscillators, is_test) for one in entries], 0, 1))
        for entries, is_test in ((programme.events, False), (programme.tests, True))
    )
    return Cover(programme, frequencies, life, tests)


def _around_dips(frequencies: Array, ratios: Array, depth: float) -> Array:
    """More frequencies about each dip that may hide the least of `ratios`."""
    padded = np.pad(ratios, 1, constant_values=np.inf)
    dips = np.flatnonzero((ratios <= padded[:-2]) & (ratios <= padded[2:]) & (ratios <= depth * ratios.min()))
    dips = dips[ratios[dips].argsort()][:_MOST_DIPS]
    below, above = (
        frequencies[np.maximum(dips - 1, 0)],
        frequencies[np.minimum(dips + 1, frequencies.size - 1)],
    )
    return floats(np.geomspace(below, above, 2 * _FINER)[1:-1].ravel())


def find_cover(programme: Programme, workers: int | None = None, progress: Progress = no_progress) -> Cover:
    cover = _at(programme, programme.frequencies, workers, progress)
    for dip in (_HIDDEN_DIP, 1 + (_HIDDEN_DIP - 1) / _FINER):
        near = (
            _around_dips(cover.frequencies, cover.in_damage, dip**programme.slope),
            _around_dips(cover.frequencies, cover.in_extremes, dip),
        )
        if not (added := np.setdiff1d(np.concatenate(near), cover.frequencies)).size:
            break
        more, every = _at(programme, added, workers, progress), np.append(cover.frequencies, added)
        cover = Cover(
            programme,
            np.sort(every),
            cover.life.beside(more.life, every),
            cover.tests.beside(more.tests, every),
        )
    return cover
