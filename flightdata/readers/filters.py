"""Filters over a load that comes in pieces, in memory that does not grow with its length."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ssi._types import Array, Indices, floats
from ssi.errors import InputError

ORDER = 4
# The filter's slowest mode falls to 1e-10 within this many periods of its corner frequency.
_PERIODS_TO_SETTLE = 10
_LONGEST_MARGIN = 4_000_000
# The interpolating filter reaches this many samples to each side, and is flat to 0.4 of the rate.
_TAPS, _KAISER = 20, 8.0
_PIECE = 1 << 19


@dataclass(frozen=True)
class Piece:
    """`channels` are what the load was made from, until it is filtered."""

    load: Array
    time: Array | None
    others: list[Array]
    lines: Indices
    channels: list[Array] = field(default_factory=list)

    def cut(self, part: slice) -> Piece:
        time = None if self.time is None else self.time[part]
        return Piece(self.load[part], time, [values[part] for values in self.others], self.lines[part])

    @classmethod
    def joined(cls, pieces: Sequence[Piece]) -> Piece:
        times = [piece.time for piece in pieces if piece.time is not None]
        return cls(
            np.concatenate([piece.load for piece in pieces]),
            np.concatenate(times) if times else None,
            [np.concatenate(parts) for parts in zip(*(piece.others for piece in pieces), strict=True)],
            np.concatenate([piece.lines for piece in pieces]),
        )


def bridged(values: Array) -> Array:
    """With a straight line across each gap."""
    missing = np.isnan(values)
    if not missing.any() or missing.all():
        return values
    at = np.arange(values.size)
    return floats(np.interp(at, at[~missing], values[~missing]))


def _overlapped(pieces: Iterable[Piece], margin: int, least: int) -> Iterator[tuple[Piece, slice]]:
    """Stretches with `margin` samples to spare at each inner end, and the part of each that is its own."""
    held: list[Piece] = []
    size = done = 0
    step = max(least, 2 * margin)
    for piece in pieces:
        held.append(piece)
        size += piece.load.size
        if size < done + step + margin:
            continue
        whole = Piece.joined(held)
        while whole.load.size >= done + step + margin:
            yield whole.cut(slice(done + step + margin)), slice(done, done + step)
            whole, done = whole.cut(slice(done + step - margin, None)), margin
        held, size = [whole], whole.load.size
    if size > done:
        yield Piece.joined(held), slice(done, size)


def require_settling(corner: float) -> int:
    """The samples that a filter takes to settle. `corner` is in cycles per sample."""
    # Near half the rate the poles approach the unit circle again.
    margin = math.ceil(_PERIODS_TO_SETTLE / min(corner, 0.5 - corner))
    if margin > _LONGEST_MARGIN:
        raise InputError(
            f"a filter at {corner:.3g} of the sample rate would take too long to settle. "
            'Choose a higher frequency, or for drift "linear".'
        )
    return margin


def _smoother(corner: float) -> tuple[Callable[[Array], Array], int]:
    """Butterworth's filter, forwards and backwards, and its reach."""
    from scipy import signal

    margin = require_settling(corner)
    sections = signal.butter(ORDER, 2 * corner, output="sos")

    def smooth(values: Array) -> Array:
        # Ends turned about their last sample, the usual padding, would keep that sample's noise whole.
        return floats(
            signal.sosfiltfilt(sections, values, padtype="even", padlen=min(margin, values.size - 1))
        )

    return smooth, margin


def low_passed(pieces: Iterable[Piece], corner: float) -> Iterator[Piece]:
    smooth, margin = _smoother(corner)
    for piece, own in _overlapped(pieces, margin, _PIECE):
        load = np.where(np.isnan(piece.load), np.nan, smooth(bridged(piece.load)))
        yield replace(piece, load=load).cut(own)


def without_slow_drift(pieces: Iterable[Piece], corner: float) -> Iterator[Piece]:
    """Less what lies below `corner`, but for its first level: a mean matters to fatigue."""
    smooth, margin = _smoother(corner)
    level = math.nan
    for piece, own in _overlapped(pieces, margin, _PIECE):
        drift = smooth(bridged(piece.load))
        level = float(drift[0]) if math.isnan(level) else level
        yield replace(piece, load=piece.load - drift + level).cut(own)


class Trend:
    """The least-squares line through a load, against its time or else its samples."""

    def __init__(self) -> None:
        self._count, self._rows = 0, 0
        self._x = self._y = self._xx = self._xy = 0.0
        self._first = self._last = math.nan

    def update(self, piece: Piece) -> None:
        x, self._rows = _abscissa(piece, self._rows), self._rows + piece.load.size
        known = ~np.isnan(x + piece.load)
        x, y = x[known], piece.load[known]
        if not x.size:
            return
        self._first, self._last = float(np.fmin(self._first, x.min())), float(np.fmax(self._last, x.max()))
        # Sums about each piece's own means lose no digits to a large time.
        mean_x, mean_y, total = float(x.mean()), float(y.mean()), self._count + x.size
        dx, dy, weight = mean_x - self._x, mean_y - self._y, self._count * x.size / total
        self._xx += float(np.sum((x - mean_x) ** 2)) + weight * dx * dx
        self._xy += float(np.sum((x - mean_x) * (y - mean_y))) + weight * dx * dy
        self._x, self._y = self._x + dx * x.size / total, self._y + dy * x.size / total
        self._count = total

    @property
    def slope(self) -> float:
        return self._xy / self._xx if self._xx else 0.0

    @property
    def rise(self) -> float:
        return self.slope * (self._last - self._first)

    def removed_from(self, pieces: Iterable[Piece]) -> Iterator[Piece]:
        rows = 0
        for piece in pieces:
            x, rows = bridged(_abscissa(piece, rows)), rows + piece.load.size
            yield replace(piece, load=piece.load - self.slope * (x - self._first))


def _abscissa(piece: Piece, rows_before: int) -> Array:
    return floats(np.arange(piece.load.size) + rows_before) if piece.time is None else piece.time


def resampled(pieces: Iterable[Piece], factor: int) -> Iterator[Piece]:
    """Band-limited interpolation, which keeps every recorded sample and finds the peaks between them."""
    from scipy import signal

    at = np.arange(-_TAPS * factor, _TAPS * factor + 1)
    taps = np.sinc(at / factor) * signal.windows.kaiser(at.size, _KAISER)
    # Each phase must pass a constant unchanged, or a large mean would turn into ripple.
    for phase in range(factor):
        taps[phase::factor] /= taps[phase::factor].sum()
    for piece, own in _overlapped(pieces, _TAPS, _PIECE // factor):
        size = (piece.load.size - 1) * factor + 1
        padded = np.pad(bridged(piece.load), _TAPS, mode="reflect", reflect_type="odd")
        load = signal.upfirdn(taps, padded, factor)[2 * _TAPS * factor :][:size]
        places, samples = np.arange(size) / factor, np.arange(piece.load.size)
        before = np.arange(size) // factor
        if (missing := np.isnan(piece.load)).any():
            load[np.interp(places, samples, missing) > 0] = np.nan
        time = None if piece.time is None else np.interp(places, samples, piece.time)
        finer = Piece(load, time, [values[before] for values in piece.others], piece.lines[before])
        yield finer.cut(slice(own.start * factor, own.stop * factor))
