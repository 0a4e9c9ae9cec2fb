"""The recorded flights with all their loads, sample by sample, since the phases between loads matter."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from flightdata.flight import Flight, read_flight, turning_points
from flightdata.readers.formats import RecordLike, open_record
from flightdata.readers.selection import Selection
from flightdata.records import distinct_flights
from flightdata.review import Review
from flightdata.situations import Level
from ssi._types import Array, Indices, Progress, floats, no_progress
from ssi.errors import InputError, Problems
from ssi.units import Stated


@dataclass(frozen=True, eq=False)
class Loads:
    """`values` has a row for each channel, in which the flights follow one another.

    `flights` hold each sample's time and situation. `by_channel` hold what was seen in each channel alone.
    `unfiltered` are the same loads without their low-pass filter and with their drift, if cleaned of either.
    """

    values: Array
    flights: Sequence[Flight]
    by_channel: Sequence[Sequence[Flight]]
    warnings: Sequence[str] = ()
    unfiltered: Loads | None = None

    @cached_property
    def edges(self) -> Indices:
        return np.cumsum([0, *(flight.moments.size for flight in self.flights)])

    @cached_property
    def covariance(self) -> Array:
        """About the means over all flights."""
        return np.atleast_2d(np.cov(self.values, bias=True))

    @cached_property
    def largest(self) -> Array:
        """The size of each load, and then 1 for the preload."""
        return np.append(np.maximum(self.values.max(axis=1), -self.values.min(axis=1)), 1.0)

    def split(self, samples: Array) -> list[Array]:
        return np.split(samples, self.edges[1:-1], axis=-1)

    def as_flights(self, stress: Array, name: str, unit: str | None) -> list[Flight]:
        """As if this stress, at every sample, had been recorded."""
        found = []
        for flight, own in zip(self.flights, self.split(stress), strict=True):
            kept = turning_points(own, flight.stays)
            at_points = {key: getattr(flight, key)[kept] for key in ("stays", "situations", "moments")}
            found.append(replace(flight, points=own[kept], channel=name, unit=unit, **at_points))
        return found


def read_loads(
    records: Sequence[tuple[str, RecordLike]],
    channels: Sequence[str],
    selection: Selection,
    levels: Sequence[Level] = (),
    progress: Progress = no_progress,
) -> Loads:
    """Each channel is chosen, cut, cleaned and watched as the one load of a fatigue study is."""
    joined, alone, problems = [], {}, Problems()
    for done, (name, source) in enumerate(records, 1):
        with problems.gather():
            read = [_renamed(flight, name) for flight in _read_channels(source, channels, selection, levels)]
            joined.append(_joined(read))
            alone[joined[-1]] = [_without_samples(flight) for flight in read]
        progress("Reading flights", done, len(records))
    problems.raise_if_any()
    kept, warnings = distinct_flights(joined, timed=bool(levels))
    if len(kept) < 2:
        raise InputError("one flight shows no scatter between flights: at least 2 different ones are needed.")
    values = np.hstack([flight.points.reshape(len(channels), -1) for flight in kept])
    # The loads' problems are weighed channel by channel, and not again at each hot spot.
    plain = [
        replace(flight, points=np.empty(0), formula_units=None, review=Review(str(flight.path)))
        for flight in kept
    ]
    by_channel = list(zip(*(alone[flight] for flight in kept), strict=True))
    unfiltered = None
    if (cleaning := selection.cleaning.unfiltered) != selection.cleaning:
        unfiltered = read_loads(records, channels, replace(selection, cleaning=cleaning), levels, progress)
    return Loads(values, plain, by_channel, warnings, unfiltered)


def _read_channels(
    source: RecordLike, channels: Sequence[str], selection: Selection, levels: Sequence[Level]
) -> list[Flight]:
    record, found, problems = open_record(source, selection.options), [], Problems()
    for channel in channels:
        with problems.gather():
            found.append(read_flight(record, replace(selection, channel=channel), levels, every_sample=True))
    problems.raise_if_any()
    return found


def _renamed(flight: Flight, name: str) -> Flight:
    place = flight.review.place.replace(str(flight.path), name, 1)
    return replace(flight, path=Path(name), review=replace(flight.review, place=place))


def _without_samples(flight: Flight) -> Flight:
    none = np.empty(0, np.intp)
    return replace(flight, points=floats(none), stays=none, situations=none, moments=floats(none))


def _joined(channels: Sequence[Flight]) -> Flight:
    """Its points are those of one channel after another. A gap in any channel is a gap in all."""
    first = channels[0]
    for other in channels[1:]:
        if other.time_name != first.time_name or not np.array_equal(
            first.moments, other.moments, equal_nan=True
        ):
            raise InputError(
                f'{first.path}: "{first.channel}" and "{other.channel}" are sampled at different times. '
                "Resample them to one time base."
            )
    values = floats([flight.points for flight in channels])
    whole = ~np.isnan(values).any(axis=0)
    if not whole.any() or not np.ptp(values[:, whole], axis=1).any():
        raise InputError(
            f"{first.path}: no load changes in the rows that have them all, so this flight has no cycle. "
            "Check the channels and the window, or leave the file out."
        )
    before, after = (
        np.bincount(first.situations[rows], minlength=first.times.size)
        for rows in (~np.isnan(values[0]), whole)
    )
    units = [
        stated
        for flight in channels
        for stated in flight.formula_units or [Stated(f'"{flight.channel}"', flight.unit)]
    ]
    return replace(
        first,
        unit=None,
        samples=int(whole.sum()),
        points=values[:, whole].ravel(),
        stays=first.stays[whole],
        situations=first.situations[whole],
        moments=first.moments[whole],
        times=first.times * after / np.maximum(before, 1),
        channel=", ".join(flight.channel for flight in channels),
        formula_units=tuple(units),
        is_mixed=any(flight.is_mixed for flight in channels),
        lost=1 - (1 - first.lost) * float(after.sum() / before.sum()),
        warnings=tuple(dict.fromkeys(text for flight in channels for text in flight.warnings)),
    )
