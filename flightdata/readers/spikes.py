"""Spikes, found block by block.

A spike is up to three samples that jump out of their neighbours' band and back, with the signal as quiet
after them as before. A shock builds up or rings down, so it is none.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ssi._types import Array, Indices, Mask

_WIDEST = 3
# All of the near neighbours on each side set the band. Of the far ones, a few may be spikes themselves.
_NEAR, _FAR, _FORGIVEN = 6, 16, 3
_REACH = _FAR + _WIDEST
_FEWEST_SAMPLES = 12
# Against the steps near it: the least jump that is looked at, and the one that no noise makes.
_ABRUPT, _GLARING = 1.5, 10.0
# In spans of the rest of the record: the least height of a glaring spike, and how far out any other must lie.
_LEAST_HEIGHT, _FAR_OUT = 0.1, 0.75


class _Candidates(NamedTuple):
    lines: Indices
    values: Array
    heights: Array
    glaring: Mask


class SpikeMonitor:
    """Feed it values with no gaps. It passes the others on to `sound`, with their lines and extremes."""

    def __init__(self, sound: Callable[[Array, Indices, float, float], None]) -> None:
        self._sound = sound
        self._values, self._lines = np.empty(0), np.empty(0, dtype=np.intp)
        self._started = False
        self._found: list[_Candidates] = []
        self._taken_to = -1
        self._low, self._high = np.inf, -np.inf

    def update(self, values: Array, lines: Indices) -> None:
        self._values = np.concatenate([self._values, values])
        self._lines = np.concatenate([self._lines, lines])
        if self._values.size > 4 * _REACH:
            self._search()

    def finish(self) -> tuple[Indices, Array]:
        """The line and the value of each sample of a spike. Call it once, when the last block is in."""
        if self._started or self._values.size >= _FEWEST_SAMPLES:
            self._pad(at_end=True)
            self._search()
        if not self._found:
            return np.empty(0, dtype=np.intp), np.empty(0)
        found = _Candidates(*map(np.concatenate, zip(*self._found, strict=True)))
        span = self._high - self._low
        # In a long noise some sample always stands out from its neighbours, but not from the whole record.
        is_far_out = np.maximum(found.values - self._high, self._low - found.values) > _FAR_OUT * span
        matters = (is_far_out | (found.glaring & (found.heights > _LEAST_HEIGHT * span))) & (found.lines >= 0)
        return found.lines[matters], found.values[matters]

    def _pad(self, *, at_end: bool) -> None:
        """So that the first and last samples have neighbours: a usual value of those next to them."""
        near = self._values[-_NEAR - 1 :] if at_end else self._values[: _NEAR + 1]
        values, lines = np.full(_REACH, np.median(near)), np.full(_REACH, -1)
        order = 1 if at_end else -1
        self._values = np.concatenate([self._values, values][::order])
        self._lines = np.concatenate([self._lines, lines][::order])

    def _search(self) -> None:
        if not self._started:
            self._pad(at_end=False)
            self._started = True
        values, lines = self._values, self._lines
        starts, is_spike = _abrupt(values), np.zeros(values.size, dtype=bool)
        is_spike[: self._taken_to + 1] = True
        for width in range(1, _WIDEST + 1):
            found, heights, glaring = _alone(values, lines, starts[~is_spike[starts]], width)
            if found.size:
                at = (found[:, None] + np.arange(width)).ravel()
                is_spike[at] = True
                self._found.append(
                    _Candidates(lines[at], values[at], heights.repeat(width), glaring.repeat(width))
                )
        judged = slice(_REACH, values.size - _REACH)
        kept = ~is_spike[judged] if is_spike[judged].any() else slice(None)
        if (sound := values[judged][kept]).size:
            low, high = float(sound.min()), float(sound.max())
            self._low, self._high = min(self._low, low), max(self._high, high)
            self._sound(sound, lines[judged][kept], low, high)
        # A spike that starts here may end among the samples that are judged next.
        self._taken_to = _REACH - 1 + int(is_spike[-_REACH:].sum())
        self._values, self._lines = values[-2 * _REACH :], lines[-2 * _REACH :]


def _abrupt(values: Array) -> Indices:
    """The samples that are reached by a far larger step than any near them: a cheap and necessary sign."""
    steps = np.diff(values)
    np.abs(steps, out=steps)
    first, last = _REACH - 1, values.size - _REACH - 1
    usual = np.maximum(steps[first - 1 : last - 1], steps[first - 3 : last - 3])
    np.maximum(usual, steps[first + 4 : last + 4], out=usual)
    usual *= _ABRUPT
    at = np.flatnonzero(steps[first:last] > usual) + first
    for shift in (-5, 6, -2, 5, -4):
        at = at[steps[at] > _ABRUPT * steps[at + shift]]
    return at + 1


def _alone(values: Array, lines: Indices, starts: Indices, width: int) -> tuple[Indices, Array, Mask]:
    """The starts whose `width` samples stand alone, with their heights and whether each is glaring."""
    own = values[starts[:, None] + np.arange(width)]
    ends = values[starts - 1, None], values[starts + width, None]
    above_ends = np.maximum(own - np.maximum(*ends), np.minimum(*ends) - own)
    heights = above_ends.min(axis=1)
    # A glitch is flat, and ends as abruptly as it starts. A pulse that rises and falls may be real.
    is_flat = np.ptp(own, axis=1) <= 0.2 * heights
    is_back = heights > _ABRUPT * np.abs(values[starts + width + 1] - values[starts + width])
    starts, own, heights = (one[is_flat & is_back] for one in (starts, own, heights))

    reach = np.arange(1, _FAR + 1)
    places = starts[:, None] - reach, starts[:, None] + width - 1 + reach
    before, after = (values[place] for place in places)
    low, high = _band(before, after)
    steps = [np.diff(side) for side in (before, after)]
    is_outside = np.maximum(own.min(axis=1) - high, low - own.max(axis=1)) > (high - low) / 2
    glaring = heights > _GLARING * _band(np.abs(steps[0]), np.abs(steps[1]), _NEAR - 1)[1]
    # In a list of peaks and valleys, an overload stands alone too.
    is_list = np.all(np.abs(np.hstack([np.diff(np.sign(side)) for side in steps])) == 2, axis=1)
    # Where the sampling is too slow to follow a shock, the ringing or the tail after it still gives it away.
    calm, ringing = (np.median(np.abs(np.diff(side)), axis=1) for side in steps)
    rings = (ringing > 4 * calm) & (ringing > 0.005 * heights) & (lines[places[0][:, -1]] >= 0)
    tail = np.abs(after[:, 0] - before[:, 0])
    decays = (tail > 0.2 * heights) & (tail > 5 * np.abs(steps[0]).max(axis=1))
    found = (is_outside | glaring) & ~is_list & ~rings & ~decays
    return starts[found], heights[found], glaring[found]


def _band(before: Array, after: Array, near: int = _NEAR) -> tuple[Array, Array]:
    """Of each row's neighbours, which run outwards."""
    nearest, every = np.hstack([before[:, :near], after[:, :near]]), np.sort(np.hstack([before, after]))
    low = np.minimum(nearest.min(axis=1), every[:, _FORGIVEN])
    return low, np.maximum(nearest.max(axis=1), every[:, -1 - _FORGIVEN])
