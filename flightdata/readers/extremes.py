"""What a channel's extremes give away, block by block: codes for no data, and clipping."""

import re
from dataclasses import dataclass

import numpy as np

from ssi._types import Array, Indices, Mask

_NINES = re.compile(r"-?(9{3,}(\.9+|\.25)?|[67]999)|-?8{4,}")
# The ends of the integer types.
_LIMITS = {sign * (2.0**bits - less) for bits in (15, 16, 23, 31, 32) for less in (0, 1) for sign in (1, -1)}
_OVERFLOW = 1e30
_MOST_CODES = 4
_LEVELS = 4
# Fewer gaps may all lie at peaks by chance, and more tell nothing new.
_FEWEST_GAPS, _MOST_GAPS = 4, 10_000


def is_same(values: Array, code: float) -> Mask:
    """A code that went through single precision is still that code."""
    rounded = float(np.float32(code)) if abs(code) < 3e38 else code
    return np.isin(values, [code, rounded])


def _looks_like_code(value: float) -> bool:
    return abs(value) >= _OVERFLOW or value in _LIMITS or bool(_NINES.fullmatch(f"{value:.7g}"))


@dataclass
class Marked:
    """The samples that have one value."""

    value: float
    count: int
    line: int


class CodeMonitor:
    """Values such as -9999, which a logger writes for no data, if they lie far from all the others."""

    def __init__(self) -> None:
        self.codes: dict[float, Marked] = {}

    def update(self, values: Array, lines: Indices, low: float, high: float) -> tuple[Array, Indices]:
        """Returns the other samples. `low` and `high` are the extremes of `values`."""
        candidates: list[float] = []
        rest = values
        while len(candidates) < _MOST_CODES and (ends := [x for x in {low, high} if _looks_like_code(x)]):
            candidates += ends
            rest = rest[~np.isin(rest, ends)]
            if not rest.size:
                break
            low, high = float(rest.min()), float(rest.max())
        for code in candidates:
            is_far = not rest.size or max(low - code, code - high) > (high - low) / 2
            if is_far or code in self.codes:
                same = values == code
                found = self.codes.setdefault(code, Marked(code, 0, int(lines[same.argmax()])))
                found.count += int(same.sum())
                values, lines = values[~same], lines[~same]
        return values, lines


class RailMonitor:
    """Clipping on the side of `sign`: far more samples at the extreme than at the values next to it."""

    def __init__(self, sign: int) -> None:
        self._sign = sign
        # The outermost distinct values, times the sign.
        self._levels: dict[float, Marked] = {}
        self._repeats: dict[float, int] = {}

    def update(self, values: Array, lines: Indices, extreme: float) -> None:
        if len(self._levels) == _LEVELS:
            if self._sign * extreme < (least := min(self._levels)):
                return
            near = np.flatnonzero(values >= least if self._sign > 0 else values <= -least)
            values, lines = values[near], lines[near]
        values = self._sign * values
        for _ in range(_LEVELS):
            if not values.size:
                break
            same = values == (level := float(values.max()))
            found = self._levels.setdefault(level, Marked(self._sign * level, 0, int(lines[same.argmax()])))
            found.count += int(same.sum())
            self._repeats[level] = self._repeats.get(level, 0) + int(np.sum(np.diff(lines[same]) == 1))
            values, lines = values[~same], lines[~same]
        self._levels = dict(sorted(self._levels.items(), reverse=True)[:_LEVELS])
        self._repeats = {level: self._repeats[level] for level in self._levels}

    @property
    def repeats(self) -> int:
        """The samples at the extreme that follow one another."""
        return self._repeats[max(self._levels)] if self._levels else 0

    def rail(self, *, holds: bool) -> Marked | None:
        """A channel that `holds` its values everywhere may do so at its peak too, once or twice."""
        # A square wave has no values in between, and zero is where a load rests.
        if len(self._levels) < _LEVELS or (outermost := max(self._levels)) == 0:
            return None
        rail, *inner = self._levels.values()
        ratio, repeats = rail.count / max(level.count for level in inner), self._repeats[outermost]
        if holds and rail.count - repeats < 3 and rail.count < 20:
            return None
        # The rounded peak of a sine stays 2.4 times as long on its last step as on the one before.
        if rail.count >= 4 and ratio > 3 and (repeats or rail.count >= 8):
            return rail
        # An exactly periodic signal repeats all its values, but is flat only where it is cut.
        gaps = -np.diff(list(self._levels))
        is_rounded = np.allclose(gaps / gaps.min(), np.round(gaps / gaps.min()), atol=0.02)
        is_flat = repeats >= 0.6 * rail.count and not any(self._repeats[x] for x in list(self._levels)[1:])
        return rail if rail.count >= 10 and is_flat and not is_rounded else None


class GapMonitor:
    """Gaps that swallow the peaks, as when a logger writes no value beyond its range."""

    def __init__(self) -> None:
        self._count = 0
        # For gaps that the load rises into and falls out of, the lower edge; and the same for valleys.
        self._tops: list[float] = []
        self._bottoms: list[float] = []

    def update(self, values: Array, missing: Mask) -> None:
        if self._count >= _MOST_GAPS:
            return
        known = np.flatnonzero(~missing)
        last = np.flatnonzero(np.diff(known) > 1)
        last = last[(last >= 1) & (last + 2 < known.size)][:_MOST_GAPS]
        earlier, before, after, later = (values[known[last + i]] for i in range(-1, 3))
        self._count += last.size
        self._tops += np.minimum(before, after)[(before >= earlier) & (after >= later)].tolist()
        self._bottoms += np.maximum(before, after)[(before <= earlier) & (after <= later)].tolist()

    def hide_peaks(self, low: float, high: float) -> bool:
        """`low` and `high` are the channel's extremes."""
        near = (high - low) / 4
        at_ends = sum(top > high - near for top in self._tops) + sum(
            one < low + near for one in self._bottoms
        )
        return at_ends >= max(_FEWEST_GAPS, 0.7 * self._count)
