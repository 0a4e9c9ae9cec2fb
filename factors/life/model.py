"""What both kinds of life share: a spectrum, named constants, and life as a model."""

import math
from abc import abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ssi._types import Array, floats
from ssi.errors import InputError, Problems, suggest
from ssi.models.model import Model, Values, size_of

# Classes must keep the nominal life this close, or they are made finer.
_CLASS_ERROR = 0.002
_FEW_BLOCKS = 40


@dataclass(frozen=True, eq=False)
class Spectrum:
    """One pass of the load. `peak` and `trough` are its extremes, which classes must not average away."""

    maxima: Array
    minima: Array
    counts: Array
    peak: float
    trough: float

    @classmethod
    def of(cls, maxima: Array, minima: Array, counts: Array) -> "Spectrum":
        high, low, n = floats(maxima), floats(minima), floats(counts)
        if not (
            high.ndim == 1
            and high.shape == low.shape == n.shape
            and np.isfinite([high, low, n]).all()
            and (high >= low).all()
            and (n >= 0).all()
        ):
            raise InputError(
                "a spectrum needs equally many finite maxima, minima and counts, "
                "with no maximum below its minimum."
            )
        if not (kept := (n > 0) & (high > low)).any():
            raise InputError("the spectrum holds no cycle with a range.")
        return cls(high[kept], low[kept], n[kept], float(high[n > 0].max()), float(low[n > 0].min()))

    @classmethod
    def joined(cls, parts: Sequence["Spectrum"]) -> "Spectrum":
        columns = (
            np.concatenate([getattr(one, name) for one in parts]) for name in ("maxima", "minima", "counts")
        )
        maxima, minima, counts = columns
        return cls(maxima, minima, counts, max(one.peak for one in parts), min(one.trough for one in parts))

    def mirrored(self) -> "Spectrum":
        return Spectrum(-self.minima, -self.maxima, self.counts, -self.trough, -self.peak)

    def classed(self, width: float) -> "Spectrum":
        """Cycles within `width` of one another, in log range and in mean over the largest range,
        as one block.
        """
        ranges, means = self.maxima - self.minima, (self.maxima + self.minima) / 2
        cells = np.column_stack(
            [np.log((ranges / ranges.max()).clip(1e-4)) // width, means / ranges.max() // width]
        )
        which = np.unique(cells, axis=0, return_inverse=True)[1].ravel()
        counts, cubes = np.bincount(which, self.counts), self.counts * (ranges / ranges.max()) ** 3 + 1e-300
        span, centre = (
            ranges.max() * (np.bincount(which, cubes) / counts) ** (1 / 3),
            np.bincount(which, cubes * means) / np.bincount(which, cubes),
        )
        return Spectrum(centre + span / 2, centre - span / 2, floats(counts), self.peak, self.trough)


@dataclass(frozen=True, eq=False)
class Once:
    """An event of the life. The `variable`, if there is one, raises its level about its `mean` in dB."""

    spectrum: Spectrum
    mean: float
    variable: str

    def mirrored(self) -> "Once":
        return Once(self.spectrum.mirrored(), -self.mean, self.variable)

    def levels(self, constants: Values) -> Array:
        return floats(10 ** (constants.get(self.variable, np.zeros(size_of(constants))) / 20))


class LifeModel(Model):
    """Its one output is the life in passes. `scale` multiplies every stress, and may be negative.

    `events` come once, before the passes; or with `only_events`, they are the pass.
    """

    events: tuple[Once, ...] = ()
    only_events = False
    required: tuple[str, ...] = ()
    defaults: Mapping[str, float] = {}
    # Constants that other settings of the model would take, so that a misspelt one is recognised.
    related: tuple[str, ...] = ()

    def __init__(self, spectrum: Spectrum) -> None:
        self.spectrum = spectrum

    @abstractmethod
    def lives(self, constants: Values) -> Array:
        """For scales of zero or more."""

    @abstractmethod
    def lives_with_events(self, constants: Values) -> Array:
        """As `lives`, which knows only the spectrum. Zero if the events alone break the part."""

    def on(self, spectrum: Spectrum) -> Self:
        other = copy(self)
        other.spectrum = spectrum
        return other

    def after(self, events: Iterable[Once]) -> Self:
        other = copy(self)
        other.events = tuple(events)
        return other

    def alone(self, spectrum: Spectrum) -> Self:
        """On this spectrum, with no events."""
        return self.after(()).on(spectrum)

    @property
    def parts(self) -> list[Self]:
        """The pass by itself, and then any events by themselves."""
        if self.only_events or not self.events:
            return [self.after(())]
        return [self.after(()), self.alone(Spectrum.joined([event.spectrum for event in self.events]))]

    def mirrored(self) -> Self:
        return self.on(self.spectrum.mirrored()).after(event.mirrored() for event in self.events)

    def _whole_lives(self, constants: Values) -> Array:
        return self.lives_with_events(constants) if self.events else self.lives(constants)

    def facing(self, inputs: Values) -> tuple[Self, dict[str, Array]]:
        """The same model and constants with a scale that is positive for most of the samples."""
        constants = self.constants(inputs)
        if np.median(constants["scale"]) >= 0:
            return self, constants
        return self.mirrored(), {**constants, "scale": -constants["scale"]}

    def constants(self, inputs: Values) -> dict[str, Array]:
        return {**{name: np.full(size_of(inputs), value) for name, value in self.defaults.items()}, **inputs}

    def __call__(self, inputs: Values) -> dict[str, Array]:
        constants = self.constants(inputs)
        flipped = constants["scale"] < 0
        if not flipped.any():
            return {"life": self._whole_lives(constants)}
        constants["scale"], lives = np.abs(constants["scale"]), np.empty(flipped.size)
        for model, rows in ((self, ~flipped), (self.mirrored(), flipped)):
            if rows.any():
                lives[rows] = model._whole_lives({name: values[rows] for name, values in constants.items()})
        return {"life": lives}

    def require_variables(self, names: Iterable[str]) -> None:
        """A misspelt constant would otherwise be ignored, and its default used."""
        given, known, problems = list(names), [*self.required, *self.defaults], Problems()
        for name in self.required:
            if name not in given:
                problems.add(f"`{name}` is missing.")
        for name in given:
            if name not in known:
                advice = (
                    "The law, geometry and criteria chosen do not use it."
                    if name in self.related
                    else suggest(name, dict.fromkeys([*known, *self.related]))
                )
                problems.add(f'this life model has no constant "{name}". {advice}')
        problems.raise_if_any()

    def with_classes(self, nominal: Values) -> tuple[Self, float]:
        """The model on the fewest classes that keep the life, at the nominal load and well above
        it; and their error.
        """
        if self.events:
            own, error = self.after(()).with_classes(nominal)
            classed = [self.alone(event.spectrum).with_classes(nominal) for event in self.events]
            events = (
                replace(one, spectrum=model.spectrum)
                for one, (model, _) in zip(self.events, classed, strict=True)
            )
            return own.after(events), max(error, *(error for _, error in classed))
        if self.spectrum.counts.size <= _FEW_BLOCKS:
            return self, 0.0
        trials = {name: np.repeat(values, 3) for name, values in self.constants(nominal).items()}
        trials["scale"] = trials["scale"] * [1, 1.2, 1.5]
        exact = self(trials)["life"]
        usable = np.isfinite(exact) & (exact > 0)
        for width in 0.3 / 1.5 ** np.arange(10) if usable.any() else [0.02]:
            coarse = self.on(self.spectrum.classed(width))
            error = float(np.abs(coarse(trials)["life"][usable] / exact[usable] - 1).max(initial=0))
            if error < _CLASS_ERROR and not math.isnan(error):
                return coarse, error
        return self, 0.0
